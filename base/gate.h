#pragma once

#include <condition_variable>
#include <mutex>

namespace base {

// A mutex for std::shared_lock and std::unique_lock. Unlike std::shared_mutex, it admits no further
// sharer once somebody waits to have it alone.
class Gate {
 public:
  void lock();
  void unlock();

  void lock_shared();
  bool try_lock_shared();
  void unlock_shared();

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  size_t sharers_ = 0;
  bool is_closed_ = false;
};

}  // namespace base
