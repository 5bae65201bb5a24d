#pragma once

#include <unordered_set>
#include <vector>

#include "fossil/cache/block_cache.h"
#include "fossil/cache/commit_batch.h"
#include "fossil/disk/layout.h"

namespace fossil {

// Tracks changes from the end of their transaction until they are in place on the disk: it keeps
// those blocks in the cache, and keeps freed blocks from being reused too early.
//
// Not thread-safe; the volume's lock guards it.
class WriteBuffer {
 public:
  WriteBuffer(BlockCache& cache, const Layout& layout, AreaVersion version)
      : cache_(cache), layout_(layout), version_(version) {}

  // The batch that transactions are adding to.
  const CommitBatch& open_batch() const { return open_; }
  void add_fresh(Page page, const CommitBatch::FreshBlock& fresh);
  void add_overwrite(Page page, const Block& block);
  void add_freed(Address address);

  // The steps of a flush, in order.
  CommitBatch take_batch();
  void committed(const CommitBatch& batch);
  void checkpointed();

  // Takes over what an earlier process committed.
  void recovered(const PageImages& images);

  // Blocks that cannot leave memory yet.
  size_t dirty_count() const { return open_.block_count() + committing_ + journaled_.size(); }
  size_t journaled_count() const { return journaled_.size(); }

  // Free by its label, but the disk may still hold a pointer to it or a journal image of it.
  bool is_quarantined(Address address) const { return quarantine_.contains(address); }
  size_t quarantined_count() const { return quarantine_.size(); }

  // No block below this can be allocated.
  Address allocation_cursor() const { return allocation_cursor_; }
  void set_allocation_cursor(Address address) { allocation_cursor_ = address; }

  // Of the disk, once all that is here has been written.
  AreaVersion version() const { return version_; }
  void set_version(AreaVersion version) { version_ = version; }

 private:
  BlockCache& cache_;
  const Layout& layout_;
  AreaVersion version_;
  CommitBatch open_;
  size_t committing_ = 0;
  std::unordered_set<Page> journaled_;
  std::unordered_set<Address> quarantine_;
  std::vector<Address> committed_frees_;
  Address allocation_cursor_{0};
};

}  // namespace fossil
