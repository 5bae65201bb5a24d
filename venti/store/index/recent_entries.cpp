#include "venti/store/index/recent_entries.h"

#include <algorithm>
#include <utility>

namespace venti::engine {
namespace {

constexpr unsigned kPositionBits = 21;
constexpr uint32_t kPositionMask = (uint32_t{1} << kPositionBits) - 1;

uint32_t cell_tag(uint64_t print) {
  return static_cast<uint32_t>(print << kPositionBits);
}

uint32_t position_in(uint32_t cell_value) {
  return (cell_value & kPositionMask) - 1;
}

}  // namespace

RecentEntries::RecentEntries(uint64_t first, size_t capacity) : first_(first), capacity_(capacity) {
  base::invariant(capacity <= kLargestCapacity, "a position fits its cell");
  // The host gives memory only as it is used.
  entries_.reserve(capacity);
}

void RecentEntries::insert(const IndexEntry& entry, uint64_t number) {
  const IndexSlot slot = IndexSlot::of(entry, number);
  const auto position = static_cast<uint32_t>(slot.number - first_);
  if (position >= entries_.size()) {
    entries_.resize(position + 1);
  }
  entries_[position] = {slot.print, slot.offset};
  if (++count_ * 2 > cells_.size()) {
    for (const uint32_t value : std::exchange(cells_, MappedVector<uint32_t>(2 * cells_.size()))) {
      if (value != 0) {
        place(value);
      }
    }
  }
  place(cell_tag(slot.print) | (position + 1));
  if (entry.wire_type == wire_type(BlockType::root)) {
    roots_.push_back(slot);
  }
}

void RecentEntries::place(uint32_t cell_value) {
  size_t cell = home(entries_[position_in(cell_value)].print);
  while (cells_[cell] != 0) {
    cell = after(cell);
  }
  cells_[cell] = cell_value;
}

void RecentEntries::find(uint64_t print, IndexSlots& found) const {
  for (size_t cell = home(print); cells_[cell] != 0; cell = after(cell)) {
    const uint32_t position = position_in(cells_[cell]);
    if ((cells_[cell] & ~kPositionMask) == cell_tag(print) && entries_[position].print == print) {
      found.push_back(at(first_ + position));
    }
  }
}

IndexSlot RecentEntries::at(uint64_t number) const {
  const Entry& entry = entries_.at(number - first_);
  return {entry.print, entry.offset, number};
}

uint64_t RecentEntries::checksum_before(uint64_t end) const {
  uint64_t sum = 0;
  for (uint64_t number = first_; number < std::min(end, first_ + entries_.size()); ++number) {
    sum += at(number).checksum();
  }
  return sum;
}

// The cells are nearly in that order already, so sorting them misses the processor's cache little.
MappedVector<uint32_t> RecentEntries::sorted_positions() const {
  MappedVector<std::pair<uint64_t, uint32_t>> keyed;
  keyed.reserve(count_);
  for (const uint32_t value : cells_) {
    if (value != 0) {
      keyed.emplace_back(entries_[position_in(value)].print, position_in(value));
    }
  }
  std::ranges::sort(keyed);
  MappedVector<uint32_t> positions(keyed.size());
  std::ranges::transform(keyed, positions.begin(), [](const auto& pair) { return pair.second; });
  return positions;
}

size_t RecentEntries::memory_bytes() const {
  return entries_.size() * sizeof(Entry) + cells_.size() * sizeof(uint32_t);
}

}  // namespace venti::engine
