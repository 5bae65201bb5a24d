#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/device.h"
#include "venti/store/engine/entry_list.h"

namespace venti::engine {

// What a store's two files should be, whatever state they were left in.
struct Recovery {
  // Bytes beyond this are a torn tail.
  uint64_t data_size = 0;

  // The right index is the file's first `kept_entries`, and then `new_entries`.
  uint64_t kept_entries = 0;
  EntryList new_entries;

  // Of the part that was scanned, how much is in no sound record and is left in place.
  uint64_t skipped_bytes = 0;

  // What was amiss and what is to be done about it, for the log.
  std::vector<std::string> findings;
};

// Writes nothing, so another process may be appending meanwhile. Of the data file it reads only
// the last headers that the index names and whatever the index does not rightly cover. Of the index
// it passes over the first `checked_count` entries.
Recovery plan_recovery(base::Device& data, base::Device& index, uint64_t checked_count = 0);

// Takes both files as they are.
Recovery nothing_to_recover(const base::Device& data, const base::Device& index);

}  // namespace venti::engine
