#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>

#include "base/bytes.h"
#include "venti/store.h"
#include "venti/store/engine/record.h"

// Finds a block in the records that an index names for it. The index is only a hint: every answer
// rests on the stored bytes.
namespace venti::engine {

// Gives the record at an offset, or throws base::Error.
using RecordSource = std::function<std::shared_ptr<const Record>(uint64_t offset)>;

// The first copy that matches `score`. Throws `damaged` if a record that may hold the block is
// unreadable or wrong, and `not_found` only if all of them hold other blocks.
base::Bytes read_block(const Score& score, BlockType type, std::span<const uint64_t> offsets,
                       const RecordSource& source);

// Whether one of the records has a sound copy of `block`. Throws Clash if one has other
// bytes that match its score.
bool holds_block(const BlockWrite& block, std::span<const uint64_t> offsets,
                 const RecordSource& source);

}  // namespace venti::engine
