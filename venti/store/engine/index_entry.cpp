#include "venti/store/engine/index_entry.h"

#include <endian.h>

namespace venti::engine {
namespace {

// Start-up decodes millions of entries, and base::Reader's byte loops would be a fifth of its time.
uint64_t load_word(base::ByteView bytes) {
  uint64_t word = 0;
  std::memcpy(&word, bytes.data(), sizeof(word));
  return be64toh(word);
}

}  // namespace

uint64_t half_score(const Score& score) {
  return load_word(score.bytes);
}

IndexEntries entries_of(const RecordHeader& header, uint64_t offset) {
  IndexEntries entries;
  for (const BlockHeader& block : header.blocks) {
    entries.push_back(
        {half_score(block.key.score), offset, block.key.wire_type, header.compressed});
  }
  return entries;
}

base::Bytes encode_entries(std::span<const IndexEntry> entries) {
  base::Bytes bytes;
  base::Writer writer(bytes);
  for (const IndexEntry& entry : entries) {
    writer.u64(entry.half_score);
    writer.u8(entry.wire_type);
    writer.u48(entry.offset | (entry.compressed ? kMaxDataSize : 0));
  }
  return bytes;
}

IndexEntries decode_entries(base::ByteView bytes) {
  IndexEntries entries(bytes.size() / kIndexEntrySize);
  for (IndexEntry& entry : entries) {
    entry.half_score = load_word(bytes);
    entry.wire_type = bytes[8];
    const uint64_t location = load_word(bytes.subspan(7)) % (2 * kMaxDataSize);
    bytes = bytes.subspan(kIndexEntrySize);
    entry.offset = location % kMaxDataSize;
    entry.compressed = location >= kMaxDataSize;
  }
  return entries;
}

}  // namespace venti::engine
