#pragma once

#include "venti/store/backend/backend.h"
#include "venti/store/reclaim/keep_lists.h"
#include "venti/store/reclaim/marker.h"
#include "venti/store/reclaim/reclaim.h"

namespace venti {

// The steps of one reclaim, up to the commit. Others may use the store meanwhile. Not thread-safe.
class Collector {
 public:
  // `keep_lists` has begun the reclaim.
  Collector(StoreEngine& store, Backend& backend, const KeepLists& keep_lists,
            const ReclaimRequest& request, const Marker::Reader& read);

  // Marks all that is needed, and works out what would go.
  ReclaimReport plan(RootList roots);
  // Writes the new store, and keeps up with the writers until it is not far behind.
  std::unique_ptr<Rewrite> rewrite();
  // Takes in all that has been written or held since. After a last call with the store to itself,
  // `rewrite` is complete. Returns the bytes that this took.
  uint64_t catch_up(Rewrite& rewrite);

  // Those that nothing has come to need.
  std::vector<StoredRoot> unmarked_roots() const;

 private:
  void deal_with_damaged_roots();
  void mark_roots();
  void mark_bookkeeping();
  void mark_serials(const Pin& pin);
  void mark_pins(uint64_t id, const StoredDisk& disk);
  void mark_other_disks(ReclaimReport& report);
  void mark_keep_lists();
  void mark_tombstones();
  void estimate(ReclaimReport& report);

  StoreEngine& store_;
  Backend& backend_;
  const KeepLists& keep_lists_;
  const ReclaimRequest& request_;
  engine::Marks marks_;
  Marker marker_;
  std::optional<Compactor> compactor_;
  RootList roots_;
  std::vector<BlockName> missed_;  // By the pins, when they were written.
  std::vector<uint64_t> keep_list_positions_;
  engine::Extent marked_extent_;  // All that is written behind this stays.
  uint64_t most_kept_bytes_ = 0;
};

}  // namespace venti
