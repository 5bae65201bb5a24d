#include "venti/archive/block_writer.h"

#include <utility>

namespace venti {
namespace {

constexpr size_t kHashBatchBytes = base::kMiB;
constexpr size_t kHashBatchLeaves = 1024;
constexpr size_t kWriteBatchBytes = 4 * base::kMiB;

}  // namespace

void BlockWriter::put_data(base::ByteView bytes, const Score& stored,
                           std::function<void(const Score&)> done) {
  bytes = zero_truncate(BlockType::data, bytes);
  gathered_.push_back({base::to_bytes(bytes), stored, std::move(done)});
  gathered_bytes_ += bytes.size();
  if (gathered_bytes_ >= kHashBatchBytes || gathered_.size() >= kHashBatchLeaves) {
    start_hashing();
    retire(2 * hashers_.thread_limit());
  }
}

// A step waits its turn as an empty block, which is neither hashed nor written.
void BlockWriter::then(std::function<void()> step) {
  put_data({}, kZeroScore, [step = std::move(step)](const Score& /*zero*/) { step(); });
}

Score BlockWriter::put(BlockType type, base::ByteView bytes) {
  bytes = zero_truncate(type, bytes);
  const Score score = Score::of(bytes);
  enqueue({type, score, base::to_bytes(bytes)});
  return score;
}

void BlockWriter::flush() {
  start_hashing();
  retire(0);
  start_writing();
  finish_writing();
}

void BlockWriter::start_hashing() {
  const auto leaves = std::make_shared<std::vector<Leaf>>(std::exchange(gathered_, {}));
  gathered_bytes_ = 0;
  const auto hash = [leaves] {
    for (Leaf& leaf : *leaves) {
      leaf.score = leaf.bytes.empty() ? kZeroScore : Score::of(leaf.bytes);
    }
  };
  hashing_.push_back({leaves, hashers_.submit(hash)});
}

void BlockWriter::retire(size_t batches_left) {
  try {
    for (; hashing_.size() > batches_left; hashing_.pop_front()) {
      hashing_.front().finished.get();
      for (Leaf& leaf : *hashing_.front().leaves) {
        if (leaf.score != leaf.stored) {
          enqueue({BlockType::data, leaf.score, std::move(leaf.bytes)});
        }
        std::exchange(leaf.done, nullptr)(leaf.score);
      }
    }
  } catch (const base::Error&) {
    failed_ = true;
    throw;
  }
}

void BlockWriter::enqueue(Block block) {
  if (block.bytes.empty()) {
    return;
  }
  outgoing_bytes_ += block.bytes.size();
  outgoing_.push_back(std::move(block));
  if (outgoing_bytes_ >= kWriteBatchBytes) {
    start_writing();
  }
}

void BlockWriter::start_writing() {
  finish_writing();
  outgoing_bytes_ = 0;
  writing_ = sender_.submit([&store = store_, blocks = std::exchange(outgoing_, {})] {
    std::vector<BlockWrite> writes;
    writes.reserve(blocks.size());
    for (const Block& block : blocks) {
      writes.push_back({block.type, block.score, block.bytes});
    }
    store.write_blocks(writes);
  });
}

void BlockWriter::finish_writing() {
  if (writing_.valid()) {
    writing_.get();
  }
}

}  // namespace venti
