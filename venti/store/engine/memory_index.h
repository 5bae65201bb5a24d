#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "venti/store/engine/index_entry.h"

namespace venti::engine {

// The 58 bits of a key that the memory index keeps. Two keys may share them.
uint64_t fingerprint(const BlockKey& key);

// What a reclaim notes of a block. A pointer block may stand above data and above directories.
enum class Mark : uint8_t { kept, walked, walked_as_directory };

// Says in which records to look for a block, at under 16 bytes for each.
//
// It is a thousand hash tables that grow apart and in small steps, so that they stay nearly full
// and no insertion moves more than a thousandth of the entries. Not thread-safe.
class MemoryIndex {
 public:
  MemoryIndex();

  // Makes room for `count` entries in an empty index.
  void reserve(uint64_t count);

  void insert(const IndexEntry& entry);
  void insert_all(const IndexEntries& entries);

  // The offsets of the records that have a block with the fingerprint of `key`, newest first.
  std::vector<uint64_t> find(const BlockKey& key) const;

  // The offsets of the records that have root blocks, and how many each has.
  std::map<uint64_t, size_t> root_records() const;

  bool contains(const IndexEntry& entry) const;

  // Marks take three bits a slot, from the first that is set until they are cleared. They are on
  // the blocks that have the half score and type of `entry`, in its record.
  void set_mark(const IndexEntry& entry, Mark mark);
  bool has_mark(const IndexEntry& entry, Mark mark) const;
  void clear_marks() { marks_.clear(); }

  uint64_t size() const { return size_; }
  uint64_t memory_bytes() const;

 private:
  // Forty-eight bits of fingerprint, and the offset plus one. Zeros mean a free slot.
  struct Slot {
    uint32_t tag_high = 0;
    uint32_t location_low = 0;
    uint16_t tag_low = 0;
    uint16_t location_high = 0;

    uint64_t tag() const { return uint64_t{tag_high} << 16 | tag_low; }
    uint64_t location() const { return uint64_t{location_high} << 32 | location_low; }
  };

  // Open addressing with linear probing. It is empty or has a free slot.
  struct Table {
    std::vector<Slot> slots;
    size_t used = 0;

    size_t home(uint64_t tag) const { return (tag >> 16) * slots.size() >> 32; }
    size_t after(size_t position) const { return position + 1 == slots.size() ? 0 : position + 1; }
    size_t place(const Slot& slot);
    // Of the first slot that has this, or the number of slots.
    size_t position_of(uint64_t tag, uint64_t offset) const;
    // `marks`, if there are any, move with their slots.
    void make_room(size_t count, std::vector<bool>& marks);
  };

  void grow(size_t number);

  std::vector<Table> tables_;
  std::map<size_t, std::vector<bool>> marks_;  // By table, and then by slot.
  std::vector<uint64_t> root_offsets_;
  uint64_t size_ = 0;
  uint64_t outgrown_slots_ = 0;  // Since the heap was last trimmed.
};

}  // namespace venti::engine
