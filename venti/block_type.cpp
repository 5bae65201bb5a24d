#include "venti/block_type.h"

#include "venti/score.h"

namespace venti {
namespace {

constexpr uint8_t kWireRoot = 1;
constexpr uint8_t kWireDirectory = 2;
constexpr uint8_t kWireData = 13;

}  // namespace

uint8_t wire_type(BlockType type) {
  if (type == BlockType::root) {
    return kWireRoot;
  }
  if (type == BlockType::data) {
    return kWireData;
  }
  return static_cast<uint8_t>(kWireDirectory + depth_of(type));
}

std::optional<BlockType> from_wire_type(uint8_t wire) {
  if (wire == kWireRoot) {
    return BlockType::root;
  }
  if (wire == kWireData) {
    return BlockType::data;
  }
  if (wire >= kWireDirectory && wire <= kWireDirectory + kMaxDepth) {
    return tree_type(true, wire - kWireDirectory);
  }
  return std::nullopt;
}

base::ByteView zero_truncate(BlockType type, base::ByteView block) {
  if (type == BlockType::root) {
    return block;
  }
  if (!is_pointer(type)) {
    return base::without_trailing_zeros(block);
  }
  size_t length = block.size() - block.size() % kScoreSize;
  while (length > 0 && Score::from_bytes(block.subspan(length - kScoreSize)) == kZeroScore) {
    length -= kScoreSize;
  }
  return block.first(length);
}

void zero_extend(BlockType type, base::MutableByteView block, size_t length) {
  if (is_pointer(type)) {
    length -= length % kScoreSize;
    for (; length + kScoreSize <= block.size(); length += kScoreSize) {
      base::copy_bytes(kZeroScore.bytes, block.subspan(length));
    }
  }
  if (length < block.size()) {
    std::memset(&block[length], 0, block.size() - length);
  }
}

}  // namespace venti
