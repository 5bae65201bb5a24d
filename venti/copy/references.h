#pragma once

#include <vector>

#include "venti/store.h"

namespace venti {

// A score within a block, and the type of the block that it names.
struct Reference {
  size_t offset;
  Score score;
  BlockType type;
};

// Every block that a block refers to, given its bytes as stored. Null scores and inactive entries
// are left out. Throws `damaged` for a root that is not one.
std::vector<Reference> references_in(BlockType type, base::ByteView block);

// Changes the score at `offset`, and truncates the block again.
void replace_reference(BlockType type, base::Bytes& block, size_t offset, const Score& score);

}  // namespace venti
