#include "base/background_task.h"

namespace base {

BackgroundTask::BackgroundTask(std::function<void()> job)
    : job_(std::move(job)), thread_([this] { work(); }) {}

void BackgroundTask::run_within(std::chrono::milliseconds delay) {
  const auto due = std::chrono::steady_clock::now() + delay;
  const Lock lock(mutex_);
  if (!due_ || due < *due_) {
    due_ = due;
    changed_.notify_one();
  }
}

void BackgroundTask::stop() {
  {
    const Lock lock(mutex_);
    stopping_ = true;
    changed_.notify_one();
  }
  if (thread_.joinable()) {
    thread_.join();
  }
}

void BackgroundTask::work() {
  const Lock lock(mutex_);
  while (!stopping_) {
    if (!due_) {
      changed_.wait(mutex_);
    } else if (const auto due = *due_; std::chrono::steady_clock::now() < due) {
      changed_.wait_until(mutex_, due);
    } else {
      due_.reset();
      const Unlocked unlocked(mutex_);
      job_();
    }
  }
}

}  // namespace base
