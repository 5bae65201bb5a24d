#include "venti/store.h"

namespace venti {

base::Bytes Store::read(const Score& score, BlockType type) {
  BlockRead block{type, score};
  read_blocks({&block, 1});
  if (block.error) {
    throw base::Error(*block.error);
  }
  return std::move(block.bytes);
}

Score Store::write(BlockType type, base::ByteView bytes) {
  const BlockWrite block{type, Score::of(bytes), bytes};
  write_blocks({&block, 1});
  return block.score;
}

}  // namespace venti
