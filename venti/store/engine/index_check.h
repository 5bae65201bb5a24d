#pragma once

#include <cstdint>
#include <functional>

#include "base/device.h"
#include "venti/store/engine/index_entry.h"

namespace venti::engine {

// The most entries that an index file may have beyond its last barrier, and so the number that
// start-up compares with the data file. Lowering it would leave older stores' tails unchecked.
constexpr uint64_t kUnsyncedEntryLimit = 4096;

// The start of an index file that can be believed.
struct TrustedIndex {
  uint64_t entry_count = 0;

  // Where the first record that those entries do not cover begins.
  uint64_t data_offset = 0;
};

// Whether `entry` could have been written for a data file of this size. A hole reads as zeros.
inline bool is_plausible(const IndexEntry& entry, uint64_t data_size) {
  return entry.half_score != 0 && entry.offset < data_size;
}

constexpr uint64_t kEntriesPerRead = 8192;

IndexEntries read_entries(base::Device& index, uint64_t first, uint64_t count);

// Goes through the entries of an index file one at a time.
class EntryReader {
 public:
  EntryReader(base::Device& index, uint64_t first) : index_(index), number_(first) {}

  // The next, unless its number is `end` or more. It holds until `pop`.
  const IndexEntry* peek(uint64_t end);
  void pop() { ++number_; }
  uint64_t number() const { return number_; }

 private:
  base::Device& index_;
  uint64_t number_;
  uint64_t run_first_ = 0;
  IndexEntries run_;
};

// Calls `visit` with the entries numbered from `first` up to `end`, some thousands at a time.
void read_entries_in_runs(base::Device& index, uint64_t first, uint64_t end,
                          const std::function<void(const IndexEntries&)>& visit);

// As checksum_of, for the entries numbered from `first` up to `end`.
uint64_t checksum_of_file(base::Device& index, uint64_t first, uint64_t end);

// Checks the order of the entries, and the last ones against their records' headers. The first
// `checked_count` are known to have been in order. The last record that matches is left out, since
// only its payload can prove where it ends.
TrustedIndex check_index(base::Device& index, uint64_t checked_count, uint64_t entry_count,
                         base::Device& data, uint64_t data_size);

}  // namespace venti::engine
