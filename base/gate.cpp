#include "base/gate.h"

namespace base {

void Gate::lock() {
  const Lock lock(mutex_);
  while (is_closed_) {
    changed_.wait(mutex_);
  }
  is_closed_ = true;
  while (sharers_ != 0) {
    changed_.wait(mutex_);
  }
}

void Gate::unlock() {
  const Lock lock(mutex_);
  is_closed_ = false;
  changed_.notify_all();
}

void Gate::lock_shared() {
  const Lock lock(mutex_);
  while (is_closed_) {
    changed_.wait(mutex_);
  }
  ++sharers_;
}

bool Gate::try_lock_shared() {
  const Lock lock(mutex_);
  sharers_ += is_closed_ ? 0 : 1;
  return !is_closed_;
}

void Gate::unlock_shared() {
  const Lock lock(mutex_);
  --sharers_;
  if (sharers_ == 0 && is_closed_) {
    changed_.notify_all();
  }
}

}  // namespace base
