#include "venti/copy/ordered_writer.h"

namespace venti {
namespace {

constexpr uint64_t kMostHeldBytes = 16 * base::kMiB;
constexpr uint64_t kCheckpointBytes = 256 * base::kMiB;

}  // namespace

void OrderedWriter::add(uint64_t height, BlockType type, const Score& score, base::Bytes bytes) {
  held_bytes_ += bytes.size();
  bytes_since_finish_ += bytes.size();
  levels_[height].push_back({type, score, std::move(bytes)});
}

void OrderedWriter::advance() {
  write_level(0);
  if (held_bytes_ >= kMostHeldBytes || bytes_since_finish_ >= kCheckpointBytes) {
    finish();
  }
}

void OrderedWriter::finish() {
  write_level(0);
  store_.sync();
  while (!levels_.empty()) {
    write_level(levels_.begin()->first);
    store_.sync();
  }
  bytes_since_finish_ = 0;
}

void OrderedWriter::write_level(uint64_t height) {
  const auto level = levels_.extract(height);
  if (level.empty()) {
    return;
  }
  std::vector<BlockWrite> blocks;
  for (const Held& held : level.mapped()) {
    blocks.push_back({held.type, held.score, held.bytes});
    held_bytes_ -= held.bytes.size();
  }
  store_.write_blocks(blocks);
}

}  // namespace venti
