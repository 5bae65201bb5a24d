#pragma once

#include <deque>
#include <functional>

#include "venti/store/engine/packer.h"
#include "venti/store/engine/store_engine.h"

namespace venti {

// Neighbouring records of a data file, and which of their blocks stay.
struct RecordRange {
  uint64_t start = 0;
  uint64_t end = 0;
  engine::IndexEntries entries{};
  std::vector<bool> stays{};  // For each entry.

  bool loses_blocks() const { return std::ranges::count(stays, false) > 0; }
};

// Goes once through a store whose blocks have been marked, in the order of its data file.
// Not thread-safe.
class Compactor {
 public:
  // From `marked_end` on every block stays, marked or not. `on_progress` hears of the size of each
  // range, and may throw.
  Compactor(StoreEngine& store, uint64_t marked_end, std::function<void(uint64_t)> on_progress)
      : store_(store), marked_end_(marked_end), on_progress_(std::move(on_progress)) {}

  uint64_t position() const { return position_; }

  // The records that begin before `limit`, which lies past the position and within `durable`.
  RecordRange next(uint64_t limit, const engine::Extent& durable);

  // What stays of a range, as records. Throws `damaged` unless each of those blocks verifies.
  engine::Packed filter(const RecordRange& range) const;

 private:
  const engine::IndexEntry* peek(const engine::Extent& durable);

  StoreEngine& store_;
  const uint64_t marked_end_;
  const std::function<void(uint64_t)> on_progress_;
  uint64_t position_ = 0;
  uint64_t fetched_count_ = 0;
  std::deque<engine::IndexEntry> fetched_;
};

}  // namespace venti
