#pragma once

#include "tests/venti/copy/trees.h"
#include "venti/copy/copy.h"
#include "venti/store/own_store.h"

namespace tests {

// A store with two archives that share some blocks, and whose other blocks share records.
struct TwoArchives {
  explicit TwoArchives(venti::Store& store, size_t blocks_each = 40);

  // It keeps the one root.
  venti::ReclaimRequest request() const;

  Blocks kept_blocks;
  Blocks dead_blocks;
  venti::Score kept;
  venti::Score dead;
};

// Whether all that the root leads to can be read.
bool is_whole(venti::Store& store, const venti::Score& root);

}  // namespace tests
