#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <thread>

#include "base/mutex.h"

namespace base {

// A thread that runs one job when asked to, and sleeps otherwise. Thread-safe.
class BackgroundTask {
 public:
  // `job` must not throw.
  explicit BackgroundTask(std::function<void()> job);
  ~BackgroundTask() { stop(); }

  // Sees that a run starts after `delay` at the latest, or once the present run is over.
  void run_within(std::chrono::milliseconds delay);

  // Waits for the present run; there will be no other.
  void stop();

 private:
  void work();

  std::function<void()> job_;
  Mutex mutex_;
  Condition changed_;
  std::optional<std::chrono::steady_clock::time_point> due_ GUARDED_BY(mutex_);
  bool stopping_ GUARDED_BY(mutex_) = false;
  std::thread thread_;
};

}  // namespace base
