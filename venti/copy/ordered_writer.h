#pragma once

#include <map>
#include <vector>

#include "venti/store.h"

namespace venti {

// Writes blocks so that whatever interrupts it, a crash of the store included, the store never
// holds a block without the blocks below it. Leaves go at once. The others are held back and go a
// level at a time, with a sync before each level. After a lost connection, it looks for their
// children again. Not thread-safe.
class OrderedWriter {
 public:
  struct Block {
    BlockType type;
    Score score;
    base::Bytes bytes;
    // Those that the store should have, and its `disconnects` before it was known to have any.
    std::vector<BlockName> children;
    uint64_t disconnects;
  };

  explicit OrderedWriter(Store& store) : store_(store) {}

  // `height` is more than that of every block it refers to, all of which were added before.
  void add(uint64_t height, Block block);

  // Writes the leaves, and now and then everything, so that an interruption loses little work.
  void advance();

  // Writes everything and syncs.
  void finish();

 private:
  void write_level(uint64_t height);
  void require_children(const std::vector<Block>& level, base::ErrorKind kind);

  Store& store_;
  std::map<uint64_t, std::vector<Block>> levels_;
  uint64_t buffered_bytes_ = 0;
  uint64_t bytes_since_finish_ = 0;
};

}  // namespace venti
