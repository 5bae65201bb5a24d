// What a store does for a reclaim.

#include "venti/local/local_store.h"

namespace venti {

local::Extent LocalStore::settle() {
  sync();
  if (!appender_) {
    return {opened_size_, index_file_.size() / local::kIndexEntrySize};
  }
  const local::Extent extent = appender_->settled();
  // Another writer's batch may be within that, and not yet in the index in memory.
  sync();
  return extent;
}

local::IndexEntries LocalStore::entries_for(const BlockName& block) const {
  local::IndexEntries entries;
  for (const uint64_t offset : locate(block.score, block.type).offsets) {
    entries.push_back({local::half_score(block.score), offset, wire_type(block.type)});
  }
  return entries;
}

base::Bytes LocalStore::read_at(const BlockName& block, const local::IndexEntry& entry) {
  return local::read_block(block.score, block.type, {&entry.offset, 1}, records());
}

void LocalStore::write_again(const BlockWrite& block) {
  std::unique_lock lock(mutex_);
  if (!staging_.find({block.score, wire_type(block.type)})) {
    staging_.add(block.type, block.score,
                 std::make_shared<base::Bytes>(base::to_bytes(block.bytes)));
  }
  lock.unlock();
  write_sealed_batches();
}

bool LocalStore::knows(const local::IndexEntry& entry) const {
  const std::lock_guard lock(mutex_);
  return index_.contains(entry);
}

void LocalStore::set_mark(const local::IndexEntry& entry, local::Mark mark) {
  const std::lock_guard lock(mutex_);
  index_.set_mark(entry, mark);
}

bool LocalStore::has_mark(const local::IndexEntry& entry, local::Mark mark) const {
  const std::lock_guard lock(mutex_);
  return index_.has_mark(entry, mark);
}

void LocalStore::clear_marks() {
  const std::lock_guard lock(mutex_);
  index_.clear_marks();
}

}  // namespace venti
