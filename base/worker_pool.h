#pragma once

#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <future>
#include <thread>
#include <vector>

#include "base/mutex.h"

namespace base {

// Runs tasks on up to `thread_limit` threads, each started only when the others are busy.
// With a limit of zero, tasks run in the caller, which keeps a simulation deterministic.
//
// Thread-safe. The queue is as long as its users let it grow: each bounds its own tasks in flight.
class WorkerPool {
 public:
  explicit WorkerPool(size_t thread_limit) : thread_limit_(thread_limit) {}

  // Finishes every task first.
  ~WorkerPool();

  // The future carries whatever the task throws.
  std::future<void> submit(std::function<void()> task);

  // Runs `task` for each number below `count`, and waits. Once one has failed no further one
  // starts, and it throws a failure.
  void run_each(size_t count, const std::function<void(size_t)>& task);

  size_t thread_limit() const { return thread_limit_; }

  // Not to or from zero. Threads that have been started stay.
  void set_thread_limit(size_t limit) { thread_limit_ = limit; }

 private:
  void work();

  std::atomic<size_t> thread_limit_;
  Mutex mutex_;
  Condition changed_;
  std::deque<std::packaged_task<void()>> tasks_ GUARDED_BY(mutex_);
  std::vector<std::thread> threads_ GUARDED_BY(mutex_);
  size_t idle_ GUARDED_BY(mutex_) = 0;
  bool stopping_ GUARDED_BY(mutex_) = false;
};

size_t processor_count();

}  // namespace base
