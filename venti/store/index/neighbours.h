#pragma once

#include <array>
#include <optional>
#include <vector>

#include "venti/store/index/slot.h"

namespace venti::engine {

// Blocks are mostly read, and written again, in the order in which they were first written. So once
// two lookups have ended close together, the entries around them are loaded, and the next lookups
// read no table. It holds hints, and forgets at will. Not thread-safe.
class Neighbours {
 public:
  static constexpr uint64_t kRunEntries = 2048;

  explicit Neighbours(uint64_t memory_bytes);

  // A record that may have that block.
  std::optional<uint64_t> find(uint64_t print) const;

  // For an entry that a table had to find. Returns the first of a run that is worth loading.
  std::optional<uint64_t> note_lookup(uint64_t number);

  void add(const IndexEntries& run);

  size_t memory_bytes() const { return cells_.size() * sizeof(Cell); }

 private:
  struct Cell {
    uint64_t print = UINT64_MAX;
    uint64_t offset = 0;
  };

  const size_t cell_count_;
  std::vector<Cell> cells_;  // Empty until the first run.

  // Both are rings. The runs' numbers count from one.
  std::array<uint64_t, 64> last_lookups_{};
  std::array<uint64_t, 16> last_runs_{};
  size_t lookup_count_ = 0;
  size_t run_count_ = 0;
};

}  // namespace venti::engine
