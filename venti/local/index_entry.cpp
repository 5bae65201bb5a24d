#include "venti/local/index_entry.h"

namespace venti::local {

uint64_t half_score(const Score& score) {
  return base::load_integer(base::ByteView(score.bytes).first(8));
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
  base::Reader reader(bytes, "the index");
  for (IndexEntry& entry : entries) {
    entry.half_score = reader.u64();
    entry.wire_type = reader.u8();
    const uint64_t location = reader.u48();
    entry.offset = location % kMaxDataSize;
    entry.compressed = location >= kMaxDataSize;
  }
  return entries;
}

}  // namespace venti::local
