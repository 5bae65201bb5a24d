#pragma once

#include "venti/store/index/mapped_vector.h"
#include "venti/store/index/slot.h"

namespace venti::engine {

// A range of the index file's entries, in a hash table in memory. They may arrive in any order.
// Not thread-safe, but once it is full it never changes.
class RecentEntries {
 public:
  static constexpr size_t kLargestCapacity = size_t{1} << 20;

  RecentEntries(uint64_t first, size_t capacity);

  uint64_t first() const { return first_; }
  uint64_t end() const { return first_ + capacity_; }
  size_t size() const { return count_; }
  bool is_full() const { return count_ == capacity_; }

  void insert(const IndexEntry& entry, uint64_t number);
  void prefetch(uint64_t print) const { __builtin_prefetch(&cells_[home(print)]); }

  // Appends those with that fingerprint.
  void find(uint64_t print, IndexSlots& found) const;

  IndexSlot at(uint64_t number) const;
  const IndexSlots& roots() const { return roots_; }

  // Of those before `end`, which must all have arrived.
  uint64_t checksum_before(uint64_t end) const;

  // All their numbers, less `first`, in the order of their fingerprints.
  MappedVector<uint32_t> sorted_positions() const;

  size_t memory_bytes() const;

 private:
  struct Entry {
    uint64_t print = 0;
    uint64_t offset = 0;
  };

  size_t home(uint64_t print) const { return part_of(print, cells_.size()); }
  size_t after(size_t cell) const { return (cell + 1) & (cells_.size() - 1); }
  void place(uint32_t cell_value);

  const uint64_t first_;
  const size_t capacity_;
  size_t count_ = 0;
  MappedVector<Entry> entries_;
  // Open addressing. Each has a position plus one, and above that a few bits of the fingerprint.
  MappedVector<uint32_t> cells_ = MappedVector<uint32_t>(64);
  IndexSlots roots_;
};

}  // namespace venti::engine
