#include "base/worker_pool.h"

#include <algorithm>

namespace base {

WorkerPool::~WorkerPool() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
  }
  changed_.notify_all();
  for (std::thread& thread : threads_) {
    thread.join();
  }
}

std::future<void> WorkerPool::submit(std::function<void()> task) {
  std::packaged_task<void()> packaged(std::move(task));
  std::future<void> result = packaged.get_future();
  if (thread_limit_ == 0) {
    packaged();
    return result;
  }
  const Lock lock(mutex_);
  tasks_.push_back(std::move(packaged));
  if (tasks_.size() > idle_ && threads_.size() < thread_limit_ && !stopping_) {
    threads_.emplace_back([this] { work(); });
  }
  changed_.notify_one();
  return result;
}

void WorkerPool::run_each(size_t count, const std::function<void(size_t)>& task) {
  std::vector<std::future<void>> results;
  results.reserve(count);
  std::atomic<bool> has_failed = false;
  for (size_t number = 0; number < count; ++number) {
    results.push_back(submit([&task, &has_failed, number] {
      try {
        if (!has_failed) {
          task(number);
        }
      } catch (...) {
        has_failed = true;
        throw;
      }
    }));
  }
  for (const std::future<void>& result : results) {
    result.wait();
  }
  for (std::future<void>& result : results) {
    result.get();
  }
}

void WorkerPool::work() {
  const Lock lock(mutex_);
  while (true) {
    ++idle_;
    while (!stopping_ && tasks_.empty()) {
      changed_.wait(mutex_);
    }
    --idle_;
    if (tasks_.empty()) {
      return;
    }
    std::packaged_task<void()> task = std::move(tasks_.front());
    tasks_.pop_front();
    const Unlocked unlocked(mutex_);
    task();
    // What the task captured may take locks of its own as it is destroyed.
    task = {};
  }
}

size_t processor_count() {
  // Asking reads a file.
  static const size_t count = std::max(1U, std::thread::hardware_concurrency());
  return count;
}

}  // namespace base
