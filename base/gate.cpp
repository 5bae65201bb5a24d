#include "base/gate.h"

namespace base {

void Gate::lock() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return !is_closed_; });
  is_closed_ = true;
  changed_.wait(lock, [this] { return sharers_ == 0; });
}

void Gate::unlock() {
  const std::lock_guard lock(mutex_);
  is_closed_ = false;
  changed_.notify_all();
}

void Gate::lock_shared() {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return !is_closed_; });
  ++sharers_;
}

bool Gate::try_lock_shared() {
  const std::lock_guard lock(mutex_);
  sharers_ += is_closed_ ? 0 : 1;
  return !is_closed_;
}

void Gate::unlock_shared() {
  const std::lock_guard lock(mutex_);
  --sharers_;
  if (sharers_ == 0 && is_closed_) {
    changed_.notify_all();
  }
}

}  // namespace base
