#pragma once

#include <span>
#include <vector>

#include "venti/store.h"

namespace venti::engine {

// What a data file offers if each read of it takes a round trip. Thread-safe.
class DistantData {
 public:
  struct Duplicate {
    BlockWrite block;
    uint64_t offset;  // Of a record that the index names for it.
  };

  virtual ~DistantData() = default;

  // Fetches those records together, so that reading them is quick. It reports no failure.
  virtual void prefetch(std::span<const uint64_t> offsets) = 0;

  // Which of these blocks are known to be there, byte for byte, without being read back.
  virtual std::vector<bool> vouch_for(std::span<const Duplicate> duplicates) = 0;

  // It vouches for nothing near these bytes any more.
  virtual void note_damage(uint64_t offset, uint64_t size) = 0;
};

}  // namespace venti::engine
