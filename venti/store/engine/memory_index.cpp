#include "venti/store/engine/memory_index.h"

#include <malloc.h>

#include <algorithm>
#include <functional>
#include <utility>

namespace venti::engine {
namespace {

// A fingerprint's top bits choose the table, and the rest are the tag.
constexpr unsigned kTableBits = 10;
constexpr unsigned kTagBits = 48;
constexpr uint64_t kTagMask = (uint64_t{1} << kTagBits) - 1;

// Twelve-byte slots cost 16 bytes an entry at 75%, and probes grow long above 90%.
constexpr size_t kLeastLoadPercent = 83;
constexpr size_t kMostLoadPercent = 90;

constexpr size_t kMarkCount = 3;

// Outgrown tables are too small for their successors, so the heap would keep them unused.
constexpr uint64_t kLeastSlotsToTrim = uint64_t{1} << 17;
constexpr uint64_t kEntriesForEachUntrimmedSlot = 32;

uint64_t fingerprint_of(uint64_t half, uint8_t wire_type) {
  return half >> (64 - kTableBits - kTagBits) ^ wire_type;
}

}  // namespace

uint64_t fingerprint(const BlockKey& key) {
  return fingerprint_of(half_score(key.score), key.wire_type);
}

size_t MemoryIndex::Table::place(const Slot& slot) {
  size_t position = home(slot.tag());
  while (slots[position].location() != 0) {
    position = after(position);
  }
  slots[position] = slot;
  return position;
}

size_t MemoryIndex::Table::position_of(uint64_t tag, uint64_t offset) const {
  for (size_t at = home(tag); used > 0 && slots[at].location() != 0; at = after(at)) {
    if (slots[at].tag() == tag && slots[at].location() == offset + 1) {
      return at;
    }
  }
  return slots.size();
}

void MemoryIndex::Table::make_room(size_t count, std::vector<bool>& marks) {
  const std::vector<Slot> old =
      std::exchange(slots, std::vector<Slot>(base::divide_up(count * 100, kLeastLoadPercent)));
  const std::vector<bool> old_marks =
      std::exchange(marks, std::vector<bool>(marks.empty() ? 0 : slots.size() * kMarkCount));
  for (size_t from = 0; from < old.size(); ++from) {
    if (old[from].location() == 0) {
      continue;
    }
    const size_t to = place(old[from]);
    for (size_t mark = 0; !marks.empty() && mark < kMarkCount; ++mark) {
      marks[to * kMarkCount + mark] = old_marks[from * kMarkCount + mark];
    }
  }
}

MemoryIndex::MemoryIndex() : tables_(size_t{1} << kTableBits) {}

void MemoryIndex::reserve(uint64_t count) {
  base::invariant(size_ == 0, "only an empty index reserves room");
  std::vector<bool> no_marks;
  for (Table& table : tables_) {
    table.make_room(count / tables_.size(), no_marks);
  }
}

void MemoryIndex::grow(size_t number) {
  Table& table = tables_[number];
  outgrown_slots_ += table.slots.size();
  std::vector<bool> no_marks;
  const auto marked = marks_.find(number);
  table.make_room(table.used + 1, marked != marks_.end() ? marked->second : no_marks);
  if (outgrown_slots_ > std::max(kLeastSlotsToTrim, size_ / kEntriesForEachUntrimmedSlot)) {
    ::malloc_trim(0);
    outgrown_slots_ = 0;
  }
}

void MemoryIndex::insert(const IndexEntry& entry) {
  const uint64_t print = fingerprint_of(entry.half_score, entry.wire_type);
  Table& table = tables_[print >> kTagBits];
  if ((table.used + 1) * 100 > table.slots.size() * kMostLoadPercent) {
    grow(print >> kTagBits);
  }
  const uint64_t location = entry.offset + 1;
  table.place({.tag_high = static_cast<uint32_t>(print >> 16),
               .location_low = static_cast<uint32_t>(location),
               .tag_low = static_cast<uint16_t>(print),
               .location_high = static_cast<uint16_t>(location >> 32)});
  ++table.used;
  ++size_;
  if (entry.wire_type == wire_type(BlockType::root)) {
    root_offsets_.push_back(entry.offset);
  }
}

// Each insertion misses the processor's cache, so it pays to ask for later slots early.
void MemoryIndex::insert_all(const IndexEntries& entries) {
  constexpr size_t kLookAhead = 16;
  for (size_t number = 0; number < entries.size(); ++number) {
    const IndexEntry& later = entries[std::min(number + kLookAhead, entries.size() - 1)];
    const uint64_t print = fingerprint_of(later.half_score, later.wire_type);
    const Table& table = tables_[print >> kTagBits];
    __builtin_prefetch(table.slots.data() + table.home(print & kTagMask));
    insert(entries[number]);
  }
}

std::vector<uint64_t> MemoryIndex::find(const BlockKey& key) const {
  const uint64_t print = fingerprint(key);
  const uint64_t tag = print & kTagMask;
  const Table& table = tables_[print >> kTagBits];
  std::vector<uint64_t> offsets;
  if (table.used == 0) {
    return offsets;
  }
  for (size_t at = table.home(tag); table.slots[at].location() != 0; at = table.after(at)) {
    if (table.slots[at].tag() == tag) {
      offsets.push_back(table.slots[at].location() - 1);
    }
  }
  std::ranges::sort(offsets, std::greater());
  return offsets;
}

bool MemoryIndex::contains(const IndexEntry& entry) const {
  const uint64_t print = fingerprint_of(entry.half_score, entry.wire_type);
  const Table& table = tables_[print >> kTagBits];
  return table.position_of(print & kTagMask, entry.offset) < table.slots.size();
}

// Growing a table may change which of two twins in one record comes first, so both get the mark.
void MemoryIndex::set_mark(const IndexEntry& entry, Mark mark) {
  const uint64_t print = fingerprint_of(entry.half_score, entry.wire_type);
  const Table& table = tables_[print >> kTagBits];
  std::vector<bool>& marks = marks_[print >> kTagBits];
  marks.resize(table.slots.size() * kMarkCount);
  size_t at = table.position_of(print & kTagMask, entry.offset);
  for (; at < table.slots.size() && table.slots[at].location() != 0; at = table.after(at)) {
    if (table.slots[at].tag() == (print & kTagMask) &&
        table.slots[at].location() == entry.offset + 1) {
      marks[at * kMarkCount + static_cast<size_t>(mark)] = true;
    }
  }
}

bool MemoryIndex::has_mark(const IndexEntry& entry, Mark mark) const {
  const uint64_t print = fingerprint_of(entry.half_score, entry.wire_type);
  const Table& table = tables_[print >> kTagBits];
  const size_t bit =
      table.position_of(print & kTagMask, entry.offset) * kMarkCount + static_cast<size_t>(mark);
  const auto marks = marks_.find(print >> kTagBits);
  return marks != marks_.end() && bit < marks->second.size() && marks->second[bit];
}

std::map<uint64_t, size_t> MemoryIndex::root_records() const {
  std::map<uint64_t, size_t> records;
  for (const uint64_t offset : root_offsets_) {
    ++records[offset];
  }
  return records;
}

uint64_t MemoryIndex::memory_bytes() const {
  uint64_t bytes = tables_.capacity() * sizeof(Table) + root_offsets_.capacity() * sizeof(uint64_t);
  for (const Table& table : tables_) {
    bytes += table.slots.capacity() * sizeof(Slot);
  }
  return bytes;
}

}  // namespace venti::engine
