// What a store does for a reclaim.

#include "venti/store/engine/index_check.h"
#include "venti/store/engine/store_engine.h"

namespace venti {

engine::Extent StoreEngine::durable_extent() {
  return appender_ ? appender_->durable_extent() : opened_;
}

engine::Extent StoreEngine::sync_extent() {
  sync();
  const engine::Extent extent = durable_extent();
  // Another writer's batch may be within that, and not yet in the index in memory.
  sync();
  return extent;
}

// Or an entry that has changed would pass for a dead block's.
void StoreEngine::require_index_unchanged(const engine::Extent& extent) {
  const auto [checksum, count] = index_.checksum_of_first(extent.entry_count);
  if (appender_ && engine::checksum_of_file(index_file_, 0, count) != checksum) {
    base::fail(base::ErrorKind::damaged,
               "{} has changed since it was loaded; stop the server and run venti check --repair",
               index_file_.name());
  }
}

engine::IndexSlots StoreEngine::entries_for(const BlockName& block) {
  return index_.find({block.score, wire_type(block.type)}, base::Wait::yes);
}

base::Bytes StoreEngine::read_at(const BlockName& block, const engine::IndexSlot& entry) {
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

}  // namespace venti
