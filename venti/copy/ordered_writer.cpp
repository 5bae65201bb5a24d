#include "venti/copy/ordered_writer.h"

#include "venti/copy/gaps.h"

namespace venti {
namespace {

constexpr uint64_t kMostBufferedBytes = 16 * base::kMiB;
constexpr uint64_t kCheckpointBytes = 256 * base::kMiB;

}  // namespace

void OrderedWriter::add(uint64_t height, Block block) {
  buffered_bytes_ += block.bytes.size();
  bytes_since_finish_ += block.bytes.size();
  levels_[height].push_back(std::move(block));
}

void OrderedWriter::advance() {
  write_level(0);
  if (buffered_bytes_ >= kMostBufferedBytes || bytes_since_finish_ >= kCheckpointBytes) {
    finish();
  }
}

void OrderedWriter::finish() {
  write_level(0);
  store_.sync();
  while (!levels_.empty()) {
    write_level(levels_.begin()->first);
  }
  bytes_since_finish_ = 0;
}

void OrderedWriter::write_level(uint64_t height) {
  const auto level = levels_.extract(height);
  if (level.empty()) {
    return;
  }
  const uint64_t disconnects = store_.statistics().disconnects;
  require_children(level.mapped(), base::ErrorKind::unavailable);
  std::vector<BlockWrite> blocks;
  for (const Block& held : level.mapped()) {
    blocks.push_back({held.type, held.score, held.bytes});
    buffered_bytes_ -= held.bytes.size();
  }
  store_.write_blocks(blocks);
  if (height == 0) {
    return;
  }
  store_.sync();
  // The level may have been sent again, to a store that had lost its children meanwhile.
  if (store_.statistics().disconnects != disconnects) {
    require_children(level.mapped(), base::ErrorKind::damaged);
  }
}

void OrderedWriter::require_children(const std::vector<Block>& level, base::ErrorKind kind) {
  const uint64_t disconnects = store_.statistics().disconnects;
  std::vector<BlockName> doubtful;
  for (const Block& block : level) {
    if (block.disconnects != disconnects) {
      doubtful.insert(doubtful.end(), block.children.begin(), block.children.end());
    }
  }
  if (const std::optional<base::Error> gap = find_gap_among(store_, doubtful)) {
    base::fail(kind, "the destination lost blocks while the connection was down; copy again{}: {}",
               kind == base::ErrorKind::damaged ? ", without -f" : "", gap->what());
  }
}

}  // namespace venti
