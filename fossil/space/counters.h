#pragma once

#include <cstdint>

#include "fossil/cache/transaction.h"

namespace fossil {

// The four-byte fields of the state page, in order.
enum class Counter {
  used_blocks,
  tags_made,
  kept_epochs,
  sweep_position,  // One more than the next group to sweep, or zero if no sweep is due.
  doomed_trees,
  doomed_slots,        // Slots from here on have never been used.
  doomed_free_slot,    // One more than the first slot of the free list, or zero.
  last_archive_holes,  // Blocks that it marks as damaged.
  last_scrub_minute,   // Since 1970.
  mirror_gaps,         // Blocks that the mirror may lack although it has those above them.
  unused,
  missing_from_venti,  // Blocks that the disk points at, and has gone on without.
  dropped_for_space,   // Snapshots that status has yet to tell of.
};

inline Place counter_place(const Layout& layout, Counter counter) {
  return {layout.state_page(), 4 * static_cast<size_t>(counter), 4};
}

inline uint32_t read_counter(Transaction& transaction, Counter counter) {
  return static_cast<uint32_t>(
      base::load_integer(transaction.read(counter_place(transaction.layout(), counter))));
}

inline void set_counter(Transaction& transaction, Counter counter, uint32_t value) {
  base::store_integer(transaction.modify(counter_place(transaction.layout(), counter)), value);
}

// Returns the new value.
inline uint32_t add_to_counter(Transaction& transaction, Counter counter, int change) {
  const uint32_t value = read_counter(transaction, counter) + change;
  set_counter(transaction, counter, value);
  return value;
}

}  // namespace fossil
