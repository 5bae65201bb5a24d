#pragma once

#include <functional>
#include <string>
#include <vector>

#include "venti/store/engine/lost_list.h"

namespace venti {

// Hears how many bytes are done, about once a MiB. It may sleep to slow the work, or throw to end
// it.
using CheckProgress = std::function<void(uint64_t done_bytes, uint64_t total_bytes)>;

// Bytes of the data file that are in no sound record. If there are none, the file is cut short
// there.
struct DamagedRange {
  uint64_t offset = 0;
  uint64_t size = 0;

  // Whether the index says which blocks were there. If not, it may be only an append that a power
  // cut tore before any sync had covered it.
  bool is_indexed = false;
};

// What verifying a store found.
struct StoreReport {
  uint64_t sound_blocks = 0;

  std::vector<DamagedRange> ranges{};
  uint64_t unreadable_bytes = 0;  // Of the data file. Its device refused them.
  uint64_t salvaged_blocks = 0;   // They verify, although their records are damaged.
  engine::LostBlocks lost{};      // The store has no sound copy of these.
  uint64_t index_faults = 0;      // Entries that are wrong or missing.

  // What any crash or running server leaves, and start-up mends.
  uint64_t torn_tail_bytes = 0;
  uint64_t unindexed_blocks = 0;

  // What earlier repairs gave up on, and nobody has written since.
  engine::LostList lost_earlier{};

  bool data_is_damaged() const;
  bool has_unnamed_losses() const;

  // What the list of lost blocks is to be after a repair.
  engine::LostList all_losses() const;

  // Whether there is no damage for a repair to mend.
  bool is_sound() const;

  // A line for each finding, and last the totals.
  std::vector<std::string> lines() const;
};

}  // namespace venti
