#pragma once

#include <cstdint>

#include "base/device.h"

namespace venti {

struct BlockTally {
  uint64_t blocks = 0;
  uint64_t bytes = 0;  // Before compression.
};

// What a store's data file holds.
struct Survey {
  BlockTally data;
  BlockTally pointers;
  BlockTally directories;
  BlockTally roots;
  BlockTally all;
  uint64_t records = 0;
  uint64_t stored_bytes = 0;
  uint64_t unreadable_bytes = 0;  // In no record: damage, or an append that is under way.
};

// Reads every record's header, and verifies nothing. Another process may be appending.
Survey survey(base::Device& data);

}  // namespace venti
