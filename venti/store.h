#pragma once

#include <optional>
#include <span>

#include "base/bytes.h"
#include "base/error.h"
#include "venti/block_type.h"
#include "venti/score.h"

namespace venti {

constexpr size_t kMaxBlockSize = 56 * base::kKiB;

struct BlockWrite {
  BlockType type;
  Score score;  // Of `bytes`. The caller hashes, so that it can do so on its own threads.
  base::ByteView bytes;
};

struct BlockRead {
  BlockType type;
  Score score;

  // The outcome: bytes that match the score, or why there are none.
  base::Bytes bytes{};
  std::optional<base::Error> error{};
};

// A Venti, wherever it keeps its blocks. Thread-safe. Calls take batches, so that a store can
// compress neighbours together or keep many requests in flight.
class Store {
 public:
  virtual ~Store() = default;

  // Each block succeeds or fails alone: `not_found`, `damaged`, `device_failed` or `unavailable`.
  // The zero score reads as the empty block under every type.
  virtual void read_blocks(std::span<BlockRead> blocks) = 0;

  // Blocks can be read back at once, but are durable only after `sync`. Empty blocks and blocks
  // that are already there take no space. After an error, any of the batch may be missing.
  virtual void write_blocks(std::span<const BlockWrite> blocks) = 0;

  // Returns once every block whose write has returned is durable.
  virtual void sync() = 0;

  // One block. Failures are thrown.
  base::Bytes read(const Score& score, BlockType type);
  Score write(BlockType type, base::ByteView bytes);
};

}  // namespace venti
