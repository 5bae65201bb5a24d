#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include "base/error.h"
#include "base/thread_annotations.h"

// The standard locks, in a form that the compiler can check. doc/architecture.md has their order.
namespace base {

class CAPABILITY("mutex") Mutex {
 public:
  void lock() ACQUIRE() {
    mutex_.lock();
    set_owner(std::this_thread::get_id());
  }

  bool try_lock() TRY_ACQUIRE(true) {
    if (!mutex_.try_lock()) {
      return false;
    }
    set_owner(std::this_thread::get_id());
    return true;
  }

  void unlock() RELEASE() {
    set_owner({});
    mutex_.unlock();
  }

  // For where the compiler cannot follow the lock, as into a callback. It is checked at run time.
  void assert_held() const ASSERT_CAPABILITY(this) {
    invariant(owner_.load(std::memory_order_relaxed) == std::this_thread::get_id(),
              "the caller has the lock");
  }

 private:
  friend class Condition;

  void set_owner(std::thread::id owner) { owner_.store(owner, std::memory_order_relaxed); }

  std::mutex mutex_;
  std::atomic<std::thread::id> owner_;
};

// Has a mutex until the end of a scope, or until `unlock`.
class SCOPED_CAPABILITY Lock {
 public:
  explicit Lock(Mutex& mutex) ACQUIRE(mutex) : mutex_(&mutex) { mutex.lock(); }
  Lock(Mutex& mutex, std::adopt_lock_t /*tag*/) REQUIRES(mutex) : mutex_(&mutex) {}
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;

  ~Lock() RELEASE() {
    if (mutex_ != nullptr) {
      mutex_->unlock();
    }
  }

  void unlock() RELEASE() {
    mutex_->unlock();
    mutex_ = nullptr;
  }

 private:
  Mutex* mutex_;
};

// Lets go of a mutex for the length of a scope.
class SCOPED_CAPABILITY Unlocked {
 public:
  explicit Unlocked(Mutex& mutex) RELEASE(mutex) : mutex_(mutex) { mutex.unlock(); }
  Unlocked(const Unlocked&) = delete;
  Unlocked& operator=(const Unlocked&) = delete;
  ~Unlocked() RELEASE() { mutex_.lock(); }

 private:
  Mutex& mutex_;
};

// A condition variable. Any wait may end early, so it belongs in a loop.
class Condition {
 public:
  using Deadline = std::chrono::steady_clock::time_point;

  void notify_one() { variable_.notify_one(); }
  void notify_all() { variable_.notify_all(); }

  void wait(Mutex& mutex) REQUIRES(mutex) {
    std::unique_lock lock(mutex.mutex_, std::adopt_lock);
    variable_.wait(lock);
    lock.release();
    mutex.set_owner(std::this_thread::get_id());
  }

  // Returns false once the deadline has passed.
  bool wait_until(Mutex& mutex, Deadline deadline) REQUIRES(mutex) {
    std::unique_lock lock(mutex.mutex_, std::adopt_lock);
    const std::cv_status status = variable_.wait_until(lock, deadline);
    lock.release();
    mutex.set_owner(std::this_thread::get_id());
    return status == std::cv_status::no_timeout;
  }

 private:
  std::condition_variable variable_;
};

}  // namespace base
