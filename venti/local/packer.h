#pragma once

#include <cstdint>
#include <span>

#include "base/bytes.h"
#include "venti/local/index_entry.h"
#include "venti/store.h"

namespace venti::local {

// The most block bytes that are compressed together. A larger batch compresses better, but a read
// of one block inflates its whole batch.
constexpr size_t kBatchSize = 64 * base::kKiB;

// Whether a block of `size` bytes may join `count` others that come to `total` bytes.
constexpr bool fits_batch(size_t count, size_t total, size_t size) {
  return count < kMaxRecordBlocks && total + size <= kBatchSize;
}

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

}  // namespace venti::local
