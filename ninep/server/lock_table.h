#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "ninep/codec/extended_messages.h"
#include "ninep/server/limits.h"

namespace ninep {

class LockHolder;

// The advisory locks of one server, by qid path. Reached through LockHolders.
class LockTable {
 private:
  friend class LockHolder;

  using Clock = std::chrono::steady_clock;

  // Those of fcntl and of flock never meet. Plain 9P2000.L sends both alike, so its lock of a whole
  // file stands for either.
  enum class Kind { range, flock, either };

  struct Lock {
    LockHolder* holder;
    std::string client;
    uint32_t process;
    uint32_t fid;
    uint8_t type;
    uint64_t first;
    uint64_t last;
    Kind kind;
    bool is_shared_memory;
    Clock::time_point closing_until{};

    bool shares_client(const Lock& other) const {
      return holder == other.holder && client == other.client;
    }
    bool shares_owner(const Lock& other) const;
    bool overlaps(const Lock& other) const { return first <= other.last && other.first <= last; }
    bool excludes(const Lock& other) const;
    bool merges_with(const Lock& other) const;
  };

  struct Waiter {
    uint64_t path;
    Lock wanted;
  };

  bool would_deadlock(const Waiter& waiter) const REQUIRES(mutex_);

  std::atomic<size_t> holder_count_ = 0;
  base::Mutex mutex_;
  std::unordered_map<uint64_t, std::vector<Lock>> files_ GUARDED_BY(mutex_);
  std::vector<Waiter> waiters_ GUARDED_BY(mutex_);
  uint64_t changes_ GUARDED_BY(mutex_) = 0;
};

enum class LockClient {
  plain,
  linux_kernel,  // It has settled matters among its own processes before it asks.
  extended,      // It names each owner by a client string alone, and has a lease.
};

struct LockedFile {
  uint64_t path;
  bool is_shared_memory = false;  // See File::Found.
};

// One connection's part in a LockTable, with POSIX's rules. A lock belongs to a process of a client
// of the connection, and ends at the latest with the fid that it came through, or with this object.
//
// Not thread-safe, but the holders of one table may be on different threads.
class LockHolder {
 public:
  LockHolder(std::shared_ptr<LockTable> table, const Limits& limits)
      : table_(std::move(table)), limit_(limits.locks), lease_(limits.lease) {
    ++table_->holder_count_;
  }
  LockHolder(const LockHolder&) = delete;
  LockHolder& operator=(const LockHolder&) = delete;
  ~LockHolder() {
    release_all();
    --table_->holder_count_;
  }

  void set_client(LockClient client) { client_ = client; }

  // Throws `unavailable` if it is too late.
  void renew_lease();

  // Never waits: a client that wants to is told kLockBlocked like any other, and asks again.
  Rlock lock(LockedFile file, const Tlock& request);
  Rgetlock find_conflict(LockedFile file, const Tgetlock& request);

  void release(uint32_t fid);
  void release_all();

 private:
  friend class LockTable;

  using Lock = LockTable::Lock;
  using Clock = LockTable::Clock;

  Lock described(LockedFile file, const Tlock& request);
  static std::vector<Lock> with_lock(const std::vector<Lock>& held, const Lock& wanted);
  static void break_lapsed(std::vector<Lock>& held, const Lock& wanted);
  uint8_t refusal(std::vector<Lock>& held, const LockTable::Waiter& asker, bool waits);
  uint8_t apply(std::vector<Lock>& held, const Lock& wanted);
  uint8_t news_for(const std::vector<Lock>& held, const Lock& granted);
  void count_change();

  const std::shared_ptr<LockTable> table_;
  const size_t limit_;
  const Clock::duration lease_;
  std::unordered_map<uint32_t, uint64_t> path_of_fid_;  // Of the fids that have asked for a lock.

  // Other holders look at these.
  std::atomic<LockClient> client_ = LockClient::plain;
  std::atomic<Clock::time_point> lease_end_ = Clock::time_point::max();
  std::atomic<bool> has_lapsed_ = false;

  // The table's lock guards these.
  size_t count_ = 0;
  uint64_t own_changes_ = 0;
  uint64_t others_changes_seen_ = 0;
};

}  // namespace ninep
