#pragma once

#include <deque>
#include <functional>

#include "venti/local/local_store.h"
#include "venti/local/packer.h"

namespace venti {

// Neighbouring records of a data file, and which of their blocks stay.
struct Stretch {
  uint64_t start = 0;
  uint64_t end = 0;
  local::IndexEntries entries{};
  std::vector<bool> stays{};  // For each entry.

  bool loses_blocks() const { return std::ranges::count(stays, false) > 0; }
};

// Goes once through a store whose blocks have been marked, in the order of its data file.
// Not thread-safe.
class Sieve {
 public:
  // From `marked_end` on every block stays, marked or not. `on_progress` hears of the size of each
  // stretch, and may throw.
  Sieve(LocalStore& store, uint64_t marked_end, std::function<void(uint64_t)> on_progress)
      : store_(store), marked_end_(marked_end), on_progress_(std::move(on_progress)) {}

  uint64_t position() const { return position_; }

  // The records that begin before `limit`, which lies past the position and within `settled`.
  Stretch next(uint64_t limit, const local::Extent& settled);

  // What stays of a stretch, as records. Throws `damaged` unless each of those blocks verifies.
  local::Packed filter(const Stretch& stretch) const;

 private:
  const local::IndexEntry* peek(const local::Extent& settled);

  LocalStore& store_;
  const uint64_t marked_end_;
  const std::function<void(uint64_t)> on_progress_;
  uint64_t position_ = 0;
  uint64_t fetched_count_ = 0;
  std::deque<local::IndexEntry> fetched_;
};

}  // namespace venti
