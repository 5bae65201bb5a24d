#pragma once

#include <chrono>
#include <cstdint>
#include <unordered_map>
#include <unordered_set>

#include "base/mutex.h"

namespace ninep::fuse {

// The files whose last change a crash of the server may undo, where no descriptor answers for it:
// new and removed names, attributes, and writes through descriptors that have been closed. The next
// fsync of such a file must not say that all is well. Thread-safe.
class UnsyncedChanges {
 public:
  using Clock = std::chrono::steady_clock;

  void note_change(uint64_t node);

  // Every change from before `time` is on the disk.
  void note_synced(Clock::time_point time);
  void note_crash();

  // Whether a change of the file may have been lost. It says so once.
  bool take_loss(uint64_t node);

 private:
  base::Mutex mutex_;
  std::unordered_map<uint64_t, Clock::time_point> changed_at_ GUARDED_BY(mutex_);
  std::unordered_set<uint64_t> lost_ GUARDED_BY(mutex_);
};

}  // namespace ninep::fuse
