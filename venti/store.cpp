#include "venti/store.h"

namespace venti {
namespace {

// Clients know a clash by the first two words.
std::string describe_clash(const std::vector<Score>& scores) {
  const std::string others =
      scores.size() > 1 ? fmt::format(" and {} more", scores.size() - 1) : std::string();
  return fmt::format("score collision: other bytes are stored under {}{}", scores.at(0).hex(),
                     others);
}

}  // namespace

Clash::Clash(std::vector<Score> scores)
    : Error(base::ErrorKind::exists, describe_clash(scores)),
      scores_(std::make_shared<std::vector<Score>>(std::move(scores))) {}

uint64_t total_size(std::span<const BlockWrite> blocks) {
  uint64_t size = 0;
  for (const BlockWrite& block : blocks) {
    size += block.bytes.size();
  }
  return size;
}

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
