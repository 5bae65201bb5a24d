#pragma once

#include <functional>

#include "venti/store/engine/index_check.h"
#include "venti/store/engine/marks.h"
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
  Compactor(StoreEngine& store, engine::Marks& marks, uint64_t marked_end,
            std::function<void(uint64_t)> on_progress)
      : store_(store),
        marks_(marks),
        marked_end_(marked_end),
        on_progress_(std::move(on_progress)) {}

  uint64_t position() const { return position_; }

  // The records that begin before `limit`, which lies past the position and within `durable`.
  RecordRange next(uint64_t limit, const engine::Extent& durable);

  // What stays of a range, as records. Throws `damaged` unless each of those blocks verifies.
  engine::Packed filter(const RecordRange& range) const;

 private:
  StoreEngine& store_;
  engine::Marks& marks_;
  const uint64_t marked_end_;
  const std::function<void(uint64_t)> on_progress_;
  uint64_t position_ = 0;
  engine::EntryReader entries_{store_.view().index, 0};
};

}  // namespace venti
