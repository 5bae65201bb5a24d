#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/bytes.h"
#include "venti/store/engine/record.h"

namespace venti::engine {

constexpr size_t kIndexEntrySize = 15;

// The top bit of an entry's six-byte offset marks a compressed record.
constexpr uint64_t kMaxDataSize = uint64_t{1} << 47;

// An entry of ventisrv's index file (Ihdr): where to look for one block.
struct IndexEntry {
  uint64_t half_score = 0;
  uint64_t offset = 0;  // Of the record's header.
  uint8_t wire_type = 0;
  bool compressed = false;

  bool operator==(const IndexEntry&) const = default;
};

using IndexEntries = std::vector<IndexEntry>;

uint64_t half_score(const Score& score);

// One entry for each block of the record at `offset`.
IndexEntries entries_of(const RecordHeader& header, uint64_t offset);

base::Bytes encode_entries(std::span<const IndexEntry> entries);

// Ignores a partial entry at the end.
IndexEntries decode_entries(base::ByteView bytes);

}  // namespace venti::engine
