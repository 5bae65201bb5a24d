#pragma once

#include <cstdint>
#include <optional>

#include "base/bytes.h"

namespace venti {

constexpr unsigned kMaxDepth = 7;

// A block's logical type, as in labels and on command lines. Adding a depth of 1 to 7 to `data` or
// `directory` gives the type of the pointer blocks above them.
enum class BlockType : uint8_t { data = 0, directory = 8, root = 16 };

constexpr BlockType tree_type(bool directory, unsigned depth) {
  return static_cast<BlockType>((directory ? 8 : 0) + depth);
}

constexpr unsigned depth_of(BlockType type) {
  return static_cast<unsigned>(type) % 8;
}

constexpr bool is_pointer(BlockType type) {
  return depth_of(type) > 0;
}

// The type of the blocks that a pointer block points at.
constexpr BlockType child_type(BlockType type) {
  return static_cast<BlockType>(static_cast<unsigned>(type) - 1);
}

// The protocol and the store number types differently, and do not tell the two kinds of pointer
// block apart. A block's key in a store is its score and this number.
uint8_t wire_type(BlockType type);
std::optional<BlockType> from_wire_type(uint8_t wire);

// What Venti stores of a block: it drops trailing zero bytes, or zero scores from a pointer block.
base::ByteView zero_truncate(BlockType type, base::ByteView block);

// The reverse: fills `block` from `length` on.
void zero_extend(BlockType type, base::MutableByteView block, size_t length);

}  // namespace venti
