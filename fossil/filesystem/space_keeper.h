#pragma once

#include <atomic>
#include <set>

#include "base/mutex.h"
#include "fossil/archiver/archiver.h"

namespace fossil {

struct SpaceUsage {
  uint32_t block_size = 0;
  uint32_t total_blocks = 0;
  uint32_t used_blocks = 0;

  uint32_t free_blocks() const { return total_blocks - used_blocks; }
};

SpaceUsage read_space_usage(Volume& volume);

// Room for the largest write, and the blocks above it.
uint32_t comfortable_free_blocks(const Layout& layout);

// What the server may do unasked when the disk runs low. Both need a Venti.
struct LowSpacePolicy {
  bool archives = true;
  bool drops_snapshots = true;
};

// Keeps the disk from staying full: first by freeing what is already unwanted, then by archiving,
// and last by dropping the oldest temporary snapshots. Thread-safe.
class SpaceKeeper {
 public:
  // `archiver` is null without a Venti.
  SpaceKeeper(Volume& volume, BlockFreer& block_freer, Snapshots& snapshots, Archiver* archiver,
              base::Log& log)
      : volume_(volume),
        block_freer_(block_freer),
        snapshots_(snapshots),
        archiver_(archiver),
        log_(log) {}

  LowSpacePolicy policy() const { return policy_; }
  void set_policy(LowSpacePolicy policy) { policy_ = policy; }

  // Archives if the disk is getting full, so that writers need not wait later.
  void look_ahead();

  // For a writer that has found the disk full. Returns whether it should try again.
  bool make_room();

 private:
  void free_released_blocks();
  void archive_unless_futile(uint32_t least_growth) REQUIRES(room_mutex_);
  void drop_snapshots_until(uint32_t free_blocks);
  void drop_for_space(const Snapshot& snapshot);
  uint64_t closed_blocks(const std::set<Epoch>& spared);

  Volume& volume_;
  BlockFreer& block_freer_;
  Snapshots& snapshots_;
  Archiver* archiver_;
  base::Log& log_;
  std::atomic<LowSpacePolicy> policy_{};

  base::Mutex room_mutex_;  // Only callers that want room made ever wait for it.
  uint32_t least_used_since_archive_ GUARDED_BY(room_mutex_) = 0;
};

}  // namespace fossil
