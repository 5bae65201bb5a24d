#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/error.h"
#include "venti/block_type.h"
#include "venti/score.h"

namespace venti {

constexpr size_t kMaxBlockSize = 56 * base::kKiB;

// No block has this score, which spells "fossilfs lost blocks". Reading it fails as `damaged`
// rather than `not_found` while a store knows that it lacks blocks that it once had.
constexpr Score kLossProbeScore{{'f', 'o', 's', 's', 'i', 'l', 'f', 's', ' ', 'l',
                                 'o', 's', 't', ' ', 'b', 'l', 'o', 'c', 'k', 's'}};

class KeepList;

struct BlockName {
  BlockType type;
  Score score;

  auto operator<=>(const BlockName&) const = default;
};

struct BlockWrite {
  BlockType type;
  Score score;  // Of `bytes`. The caller hashes, so that it can do so on its own threads.
  base::ByteView bytes;
};

uint64_t total_size(std::span<const BlockWrite> blocks);

struct BlockRead {
  BlockType type;
  Score score;

  // The outcome: bytes that match the score, or why there are none.
  base::Bytes bytes{};
  std::optional<base::Error> error{};
};

// A store has refused some blocks, because it holds other bytes under their scores. Its kind is
// `exists`.
class Clash : public base::Error {
 public:
  // There is at least one score.
  explicit Clash(std::vector<Score> scores);

  const std::vector<Score>& scores() const { return *scores_; }

 private:
  std::shared_ptr<const std::vector<Score>> scores_;  // Copying an exception must not throw.
};

struct StoreStatistics {
  // False while the last attempt to reach the store's server failed.
  bool reachable = true;
  std::string trouble{};  // Why not, if it is known.

  // How often a connection to it has been lost. Each time, the store may have been reclaimed or
  // replaced, and so have lost any block that no root leads to.
  uint64_t disconnects = 0;

  // Of the whole store; zero if it is remote.
  uint64_t blocks = 0;
  uint64_t stored_bytes = 0;

  // Since the store was opened.
  uint64_t offered_bytes = 0;   // Given to `write_blocks`.
  uint64_t new_bytes = 0;       // Of those, what was no duplicate, before compression.
  uint64_t appended_bytes = 0;  // What that took in the data file.
  uint64_t damaged_reads = 0;
};

// A Venti, wherever it keeps its blocks. Thread-safe. Calls take batches, so that a store can
// compress neighbours together or keep many requests in flight.
class Store {
 public:
  virtual ~Store() = default;

  // Each block succeeds or fails alone: `not_found`, `damaged`, `device_failed` or `unavailable`.
  // The zero score reads as the empty block under every type.
  virtual void read_blocks(std::span<BlockRead> blocks) = 0;

  // As `read_blocks`, but returns false instead of waiting for a device or a server.
  virtual bool try_read_blocks(std::span<BlockRead> /*blocks*/) { return false; }

  // Blocks can be read back at once, but are durable only after `sync`. Empty blocks and blocks
  // that are already there take no space. After an error, any of the batch may be missing.
  //
  // A Clash is different: the call has done all else that it was asked to, and the store goes on
  // working. A store that pipelines may throw it from a later `write_blocks` or `sync`, of any
  // thread, but only once for each refusal.
  virtual void write_blocks(std::span<const BlockWrite> blocks) = 0;

  // Returns once every block whose write has returned is durable. If one was refused, it does not
  // return before the Clash has been thrown.
  virtual void sync() = 0;

  // Reads no device and waits for no server.
  virtual StoreStatistics statistics() const { return {}; }

  // For a client that relies on blocks which no root leads to yet. Null if this store never frees
  // blocks while it is open. It must not outlive the store.
  virtual std::shared_ptr<KeepList> open_keep_list() { return nullptr; }

  // For stopping: no call, present or future, waits long for a server.
  virtual void cancel() {}

  // One block. Failures are thrown.
  base::Bytes read(const Score& score, BlockType type);
  Score write(BlockType type, base::ByteView bytes);
};

}  // namespace venti
