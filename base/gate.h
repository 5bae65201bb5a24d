#pragma once

#include "base/mutex.h"

namespace base {

// A lock that many may share or one may have alone. Unlike std::shared_mutex, it admits no further
// sharer once somebody waits to have it alone.
class CAPABILITY("mutex") Gate {
 public:
  void lock() ACQUIRE();
  void unlock() RELEASE();
  void lock_shared() ACQUIRE_SHARED();
  bool try_lock_shared() TRY_ACQUIRE_SHARED(true);
  void unlock_shared() RELEASE_SHARED();

 private:
  Mutex mutex_;
  Condition changed_;
  size_t sharers_ GUARDED_BY(mutex_) = 0;
  bool is_closed_ GUARDED_BY(mutex_) = false;
};

class SCOPED_CAPABILITY ExclusiveLock {
 public:
  explicit ExclusiveLock(Gate& gate) ACQUIRE(gate) : gate_(gate) { gate.lock(); }
  ExclusiveLock(const ExclusiveLock&) = delete;
  ExclusiveLock& operator=(const ExclusiveLock&) = delete;
  ~ExclusiveLock() RELEASE() { gate_.unlock(); }

 private:
  Gate& gate_;
};

class SCOPED_CAPABILITY SharedLock {
 public:
  explicit SharedLock(Gate& gate) ACQUIRE_SHARED(gate) : gate_(gate) { gate.lock_shared(); }
  SharedLock(Gate& gate, std::adopt_lock_t /*tag*/) REQUIRES_SHARED(gate) : gate_(gate) {}
  SharedLock(const SharedLock&) = delete;
  SharedLock& operator=(const SharedLock&) = delete;
  ~SharedLock() RELEASE() { gate_.unlock_shared(); }

 private:
  Gate& gate_;
};

}  // namespace base
