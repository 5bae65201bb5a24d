#pragma once

#include <deque>
#include <functional>
#include <future>
#include <memory>
#include <vector>

#include "base/worker_pool.h"
#include "venti/store.h"

namespace venti {

// Hashes blocks on all cores and writes them in large batches, zero-truncated and in order, so that
// no block reaches the store before those it points at.
//
// Not thread-safe. Callbacks run in the order given, within later calls of `put_data`, `then` and
// `flush`; of this class they may use only `put`. After an exception it is of no further use.
class BlockWriter {
 public:
  explicit BlockWriter(Store& store) : store_(store) {}

  // Leaves the block out if its score turns out to be `stored`.
  void put_data(base::ByteView bytes, const Score& stored, std::function<void(const Score&)> done);

  void then(std::function<void()> step);

  // Hashes at once.
  Score put(BlockType type, base::ByteView bytes);

  // Returns when every callback has run and the store has taken every block. It does not sync.
  void flush();

  // Tells an exception out of `put_data` or `then` from one about the file being read.
  bool has_failed() const { return failed_; }

 private:
  struct Leaf {
    base::Bytes bytes;
    Score stored;
    std::function<void(const Score&)> done;
    Score score = kZeroScore;
  };

  struct Hashing {
    std::shared_ptr<std::vector<Leaf>> leaves;
    std::future<void> finished;
  };

  struct Block {
    BlockType type;
    Score score;
    base::Bytes bytes;
  };

  void start_hashing();
  void retire(size_t batches_left);
  void enqueue(Block block);
  void start_writing();
  void finish_writing();

  Store& store_;
  bool failed_ = false;
  std::vector<Leaf> gathered_;
  size_t gathered_bytes_ = 0;
  std::deque<Hashing> hashing_;
  std::vector<Block> outgoing_;
  size_t outgoing_bytes_ = 0;
  std::future<void> writing_;
  base::WorkerPool hashers_{base::processor_count()};
  base::WorkerPool sender_{1};
};

}  // namespace venti
