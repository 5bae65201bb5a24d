// What a store does for a reclaim.

#include "venti/store/engine/store_engine.h"

namespace venti {

engine::Extent StoreEngine::sync_extent() {
  sync();
  if (!appender_) {
    return {opened_size_, index_file_.size() / engine::kIndexEntrySize};
  }
  const engine::Extent extent = appender_->durable_extent();
  // Another writer's batch may be within that, and not yet in the index in memory.
  sync();
  return extent;
}

engine::IndexEntries StoreEngine::entries_for(const BlockName& block) const {
  engine::IndexEntries entries;
  for (const uint64_t offset : locate(block.score, block.type).offsets) {
    entries.push_back({engine::half_score(block.score), offset, wire_type(block.type)});
  }
  return entries;
}

base::Bytes StoreEngine::read_at(const BlockName& block, const engine::IndexEntry& entry) {
  return engine::read_block(block.score, block.type, {&entry.offset, 1}, records());
}

void StoreEngine::write_again(const BlockWrite& block) {
  base::Lock lock(mutex_);
  if (!staging_.find({block.score, wire_type(block.type)})) {
    staging_.add(block.type, block.score,
                 std::make_shared<base::Bytes>(base::to_bytes(block.bytes)));
  }
  lock.unlock();
  write_sealed_batches();
}

bool StoreEngine::knows(const engine::IndexEntry& entry) const {
  const base::Lock lock(mutex_);
  return index_.contains(entry);
}

void StoreEngine::set_mark(const engine::IndexEntry& entry, engine::Mark mark) {
  const base::Lock lock(mutex_);
  index_.set_mark(entry, mark);
}

bool StoreEngine::has_mark(const engine::IndexEntry& entry, engine::Mark mark) const {
  const base::Lock lock(mutex_);
  return index_.has_mark(entry, mark);
}

void StoreEngine::clear_marks() {
  const base::Lock lock(mutex_);
  index_.clear_marks();
}

}  // namespace venti
