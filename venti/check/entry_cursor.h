#pragma once

#include <deque>

#include "venti/local/recovery.h"

namespace venti::check {

// Goes through the index that a recovery would leave, which is in the order of the data file.
class EntryCursor {
 public:
  EntryCursor(base::Device& index, const local::Recovery& recovery)
      : index_(index), recovery_(recovery) {}

  // Null at the end. It holds until the next call.
  const local::IndexEntry* peek();

  // Takes the entries that point before `offset`.
  local::IndexEntries take_before(uint64_t offset);

 private:
  base::Device& index_;
  const local::Recovery& recovery_;
  uint64_t fetched_count_ = 0;
  std::deque<local::IndexEntry> fetched_;
};

// The entries that `recovery` drops because the data file ends before their records do.
local::IndexEntries entries_past_end(base::Device& index, const local::Recovery& recovery);

}  // namespace venti::check
