#pragma once

#include <map>
#include <vector>

#include "fossil/cache/block.h"
#include "fossil/disk/anchor.h"
#include "fossil/disk/types.h"

namespace fossil {

using PageImages = std::map<Page, Block>;

// The changes of a run of whole operations, which reach the disk together or not at all.
struct CommitBatch {
  struct FreshBlock {
    Block block;
    uint32_t checksum = 0;
    bool streamed = false;  // See Transaction::stream.
  };

  // Allocated within this batch, so nothing on the disk points at them.
  std::map<Page, FreshBlock> fresh;

  PageImages overwrites;

  // Freed within this batch. Until a checkpoint the disk may still point at them.
  std::vector<Address> freed;

  // What the disk must say that it is, before this batch is on it.
  AreaVersion version = AreaVersion::first;

  size_t block_count() const { return fresh.size() + overwrites.size(); }
  bool empty() const { return block_count() == 0; }
};

}  // namespace fossil
