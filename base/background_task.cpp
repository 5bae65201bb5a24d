#include "base/background_task.h"

namespace base {

BackgroundTask::BackgroundTask(std::function<void()> job)
    : job_(std::move(job)), thread_([this] { work(); }) {}

void BackgroundTask::run_within(std::chrono::milliseconds delay) {
  const auto due = std::chrono::steady_clock::now() + delay;
  const std::lock_guard lock(mutex_);
  if (!due_ || due < *due_) {
    due_ = due;
    changed_.notify_one();
  }
}

void BackgroundTask::stop() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
    changed_.notify_one();
  }
  if (thread_.joinable()) {
    thread_.join();
  }
}

void BackgroundTask::work() {
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    if (!due_) {
      changed_.wait(lock);
    } else if (const auto due = *due_; std::chrono::steady_clock::now() < due) {
      changed_.wait_until(lock, due);
    } else {
      due_.reset();
      lock.unlock();
      job_();
      lock.lock();
    }
  }
}

}  // namespace base
