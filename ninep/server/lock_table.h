#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "ninep/codec/posix_messages.h"

namespace ninep {

class LockHolder;

// The advisory byte-range locks of one server, by qid path. Reached through LockHolders.
class LockTable {
 private:
  friend class LockHolder;

  struct Lock {
    const LockHolder* holder;
    std::string client;
    uint32_t process;
    uint32_t fid;
    uint8_t type;
    uint64_t first;
    uint64_t last;

    bool shares_client(const Lock& other) const {
      return holder == other.holder && client == other.client;
    }
    bool shares_owner(const Lock& other) const {
      return process == other.process && shares_client(other);
    }
    bool overlaps(const Lock& other) const { return first <= other.last && other.first <= last; }
    bool excludes(const Lock& other) const;
    bool merges_with(const Lock& other) const;
  };

  base::Mutex mutex_;
  std::unordered_map<uint64_t, std::vector<Lock>> files_ GUARDED_BY(mutex_);
};

// One connection's part in a LockTable, with POSIX's rules. A lock belongs to a process of a client
// of the connection, and ends at the latest with the fid that it came through, or with this object.
//
// Not thread-safe, but the holders of one table may be on different threads.
class LockHolder {
 public:
  LockHolder(std::shared_ptr<LockTable> table, size_t limit)
      : table_(std::move(table)), limit_(limit) {}
  LockHolder(const LockHolder&) = delete;
  LockHolder& operator=(const LockHolder&) = delete;
  ~LockHolder() { release_all(); }

  // Never waits: a client that wants to is told kLockBlocked like any other, and asks again.
  Rlock lock(uint64_t path, const Tlock& request);
  Rgetlock find_conflict(uint64_t path, const Tgetlock& request) const;

  void release(uint32_t fid);
  void release_all();

 private:
  using Lock = LockTable::Lock;

  Lock described(uint32_t fid, uint8_t type, const WireLock& lock) const;
  static std::vector<Lock> with_lock(const std::vector<Lock>& held, const Lock& wanted);
  uint8_t apply(std::vector<Lock>& held, const Lock& wanted);

  const std::shared_ptr<LockTable> table_;
  const size_t limit_;
  size_t count_ = 0;
  std::unordered_map<uint32_t, uint64_t> path_of_fid_;  // Of the fids that have asked for a lock.
};

}  // namespace ninep
