#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "base/bytes.h"
#include "venti/store.h"
#include "venti/store/engine/packer.h"
#include "venti/store/engine/record.h"

namespace venti::engine {

// A batch is one write to the data file, of a few records' worth.
constexpr size_t kBatchBytes = 4 * kCompressionSpan;
constexpr size_t kBatchBlocks = 4 * kMaxRecordBlocks;

// Holds blocks from their write until they are in the data file, and gathers them into batches
// whatever the size of the calls that brought them.
//
// A batch is open, then sealed, then claimed by one thread, which finishes it or gives it back.
// Batches are numbered in the order of sealing. Not thread-safe.
class Staging {
 public:
  struct Claim {
    uint64_t number;
    std::vector<BlockWrite> blocks;  // Their bytes hold until the batch is finished.
  };

  std::shared_ptr<const base::Bytes> find(const BlockKey& key) const;

  // The block must not be held already. Seals the open batch when it is full.
  void add(BlockType type, const Score& score, std::shared_ptr<const base::Bytes> bytes);

  void seal();

  // Every sealed batch has a number below this.
  uint64_t next_number() const { return next_number_; }

  // The oldest batch below `limit` that no thread has.
  std::optional<Claim> claim(uint64_t limit);

  void give_back(uint64_t number);
  void finish(uint64_t number);
  bool finished_below(uint64_t limit) const;

  size_t block_count() const { return held_.size(); }

 private:
  struct Batch {
    std::vector<BlockWrite> blocks;
    size_t size = 0;
    bool claimed = false;
  };

  struct KeyHash {
    size_t operator()(const BlockKey& key) const { return ScoreHash()(key.score); }
  };

  std::unordered_map<BlockKey, std::shared_ptr<const base::Bytes>, KeyHash> held_;
  Batch open_;
  std::map<uint64_t, Batch> sealed_;
  uint64_t next_number_ = 0;
};

}  // namespace venti::engine
