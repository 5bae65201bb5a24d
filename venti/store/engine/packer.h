#pragma once

#include <cstdint>
#include <span>

#include "base/bytes.h"
#include "venti/store.h"
#include "venti/store/engine/index_entry.h"

namespace venti::engine {

// The most block bytes that are compressed together, unless one block is larger. More would
// compress better, but a read of one block inflates them all.
constexpr size_t kCompressionSpan = 24 * base::kKiB;

// Records that are ready to be appended to a data file.
struct Packed {
  base::Bytes bytes;
  IndexEntries entries;  // Their offsets count from the start of `bytes`.
};

// Whether a sample of `block` looks like noise, which deflate cannot shrink.
bool looks_random(base::ByteView block);

// Packs blocks of at most kMaxBlockSize into compressed records where that saves a tenth, and
// into plain ones where it does not.
Packed pack(std::span<const BlockWrite> blocks, uint32_t time_seconds);

}  // namespace venti::engine
