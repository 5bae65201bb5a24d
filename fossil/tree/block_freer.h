#pragma once

#include <map>
#include <memory>
#include <vector>

#include "base/mutex.h"
#include "fossil/cache/volume.h"
#include "fossil/space/kept_epochs.h"
#include "fossil/tree/source.h"

namespace fossil {

// Frees what is no longer wanted, in steps that each fit the journal: the trees on the pending-free
// list, and the closed blocks that only dropped epochs needed. Its progress survives a crash.
//
// Thread-safe.
class BlockFreer {
 public:
  BlockFreer(Volume& volume, base::Log& log) : volume_(volume), log_(log) {}

  // Spares the tree in `slot` for as long as `source` lives. Call it under the volume's lock.
  void spare(PendingFreeSlot slot, const std::shared_ptr<Source>& source) {
    spared_[slot] = source;
  }

  // For a spared tree that is back in the file tree, and whose slot may now be another's.
  void forget(PendingFreeSlot slot) { spared_.erase(slot); }

  // Does all that is due. Returns whether spared trees are left, which will be due some day.
  bool run();

  // Nothing is freed, and no dropped epoch goes, for as long as the result holds its lock.
  base::Mutex& mutex() { return run_mutex_; }

 private:
  struct Work {
    std::vector<PendingFreeSlot> trees;
    std::vector<KeptEpoch> epochs;
    bool sweep = false;
    bool spared = false;
  };

  Work find_work();
  void free_trees(const std::vector<PendingFreeSlot>& trees);
  void sweep();

  Volume& volume_;
  base::Log& log_;
  base::Mutex run_mutex_;  // Guards no data: only callers of `run` and `mutex` wait for it.
  std::map<PendingFreeSlot, std::weak_ptr<Source>> spared_;  // Under the volume's lock.
};

}  // namespace fossil
