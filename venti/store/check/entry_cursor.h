#pragma once

#include <deque>

#include "venti/store/engine/recovery.h"

namespace venti::check {

// Goes through the index that a recovery would leave, which is in the order of the data file.
class EntryCursor {
 public:
  EntryCursor(base::Device& index, const engine::Recovery& recovery)
      : index_(index), recovery_(recovery) {}

  // Null at the end. It holds until the next call.
  const engine::IndexEntry* peek();

  // Takes the entries that point before `offset`.
  engine::IndexEntries take_before(uint64_t offset);

 private:
  base::Device& index_;
  const engine::Recovery& recovery_;
  uint64_t fetched_count_ = 0;
  std::deque<engine::IndexEntry> fetched_;
};

// The entries that `recovery` drops because the data file ends before their records do.
engine::IndexEntries entries_past_end(base::Device& index, const engine::Recovery& recovery);

}  // namespace venti::check
