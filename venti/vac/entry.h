#pragma once

#include <cstdint>

#include "base/bytes.h"
#include "venti/block_type.h"
#include "venti/score.h"

namespace venti {

constexpr size_t kEntrySize = 40;
constexpr uint64_t kMaxStreamSize = (uint64_t{1} << 48) - 1;
constexpr uint32_t kMinBlockSize = 256;

// A VtEntry: the top of one hash tree, whose leaves hold a stream of bytes or of more entries.
struct Entry {
  uint32_t generation = 0;
  uint32_t pointer_size = 0;
  uint32_t data_size = 0;
  bool active = false;
  bool directory = false;
  bool local = false;  // Means something on a Fossil disk only; see fossil/disk/entry.h.
  bool no_archive = false;
  unsigned depth = 0;
  uint64_t size = 0;
  Score score = kZeroScore;

  // An active entry for an empty stream.
  static Entry empty(bool directory, uint32_t block_size);

  // Both take the first 40 bytes.
  static Entry decode(base::ByteView bytes);
  void encode(base::MutableByteView bytes) const;

  // Throws `damaged` unless the entry is active and its sizes and depth describe a tree.
  void validate() const;

  BlockType top_type() const { return tree_type(directory, depth); }
  uint32_t pointers_per_block() const { return pointer_size / kScoreSize; }
  uint64_t block_count() const { return base::divide_up(size, data_size); }

  // How many leaves a block at `level` can stand above. Saturates far beyond any stream's length.
  uint64_t leaves_under(unsigned level) const;

  // The least depth that holds `stream_size` bytes.
  unsigned depth_for(uint64_t stream_size) const;

  // For streams of entries, which never straddle blocks.
  uint32_t slots_per_block() const { return data_size / kEntrySize; }
  uint64_t slot_count() const;
  uint64_t size_for_slots(uint64_t count) const;

  bool operator==(const Entry&) const = default;
};

// Sizes from 65536 up are stored in two bytes as a mantissa and a shift.
constexpr uint32_t kFirstBigSize = 65536;
uint16_t encode_big_size(uint32_t size);
uint32_t decode_big_size(uint16_t field);

}  // namespace venti
