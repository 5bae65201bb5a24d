#pragma once

#include <cstdint>

#include "venti/store/engine/index_entry.h"

namespace venti::engine {

constexpr unsigned kFingerprintBits = 58;

// What a block is looked up by. Two keys may share one.
inline uint64_t fingerprint(uint64_t half, uint8_t wire_type) {
  return half >> (64 - kFingerprintBits) ^ wire_type;
}

inline uint64_t fingerprint(const BlockKey& key) {
  return fingerprint(half_score(key.score), key.wire_type);
}

// Which of `count` equal parts a fingerprint falls in, in the order of the fingerprints.
inline uint64_t part_of(uint64_t print, uint64_t count) {
  return (print >> (kFingerprintBits - 32)) * count >> 32;
}

// Each bit of the result depends on every bit of `value`.
inline uint64_t scrambled(uint64_t value) {
  constexpr uint64_t kGoldenRatio = 0x9E37'79B9'7F4A'7C15;
  value = (value ^ value >> 32) * kGoldenRatio;
  value = (value ^ value >> 29) * kGoldenRatio;
  return value ^ value >> 32;
}

// An entry of the index file, as lookups use it.
struct IndexSlot {
  uint64_t print = 0;
  uint64_t offset = 0;  // Of its record.
  uint64_t number = 0;  // Its position in the index file.

  static IndexSlot of(const IndexEntry& entry, uint64_t number) {
    return {fingerprint(entry.half_score, entry.wire_type), entry.offset, number};
  }

  // That of several entries is the sum of theirs.
  uint64_t checksum() const { return scrambled(print + scrambled(offset + scrambled(number + 1))); }

  bool operator==(const IndexSlot&) const = default;
};

using IndexSlots = std::vector<IndexSlot>;

// Of entries that are numbered from `first` on.
inline uint64_t checksum_of(std::span<const IndexEntry> entries, uint64_t first) {
  uint64_t sum = 0;
  for (const IndexEntry& entry : entries) {
    sum += IndexSlot::of(entry, first++).checksum();
  }
  return sum;
}

}  // namespace venti::engine
