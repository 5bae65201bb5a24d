#include "venti/store/engine/record.h"

#include <algorithm>

#include "venti/store/engine/deflate.h"

namespace venti::engine {
namespace {

constexpr uint32_t kPlainMagic = 0x2f9d81e5;
constexpr uint32_t kCompressedMagic = 0x78c66a15;

BlockHeader read_block_header(base::Reader& reader) {
  BlockHeader block;
  block.key.score = Score::from_bytes(reader.bytes(kScoreSize));
  block.key.wire_type = reader.u8();
  block.size = reader.u16();
  block.time_seconds = reader.u32();
  return block;
}

}  // namespace

void append_header(const RecordHeader& header, base::Bytes& output) {
  base::invariant(
      header.blocks.size() <= kMaxRecordBlocks && header.record_size() <= kMaxRecordSize,
      "ventisrv can read every record written");
  base::Writer writer(output);
  writer.u32(header.compressed ? kCompressedMagic : kPlainMagic);
  if (header.compressed) {
    writer.u8(static_cast<uint8_t>(header.blocks.size()));
    writer.u16(static_cast<uint16_t>(header.payload_size));
  }
  for (const BlockHeader& block : header.blocks) {
    writer.bytes(block.key.score.bytes);
    writer.u8(block.key.wire_type);
    writer.u16(block.size);
    writer.u32(block.time_seconds);
  }
}

bool starts_with_magic(base::ByteView bytes) {
  if (bytes.size() < kMagicSize) {
    return false;
  }
  const uint64_t magic = base::load_integer(bytes.first(kMagicSize));
  return magic == kPlainMagic || magic == kCompressedMagic;
}

std::optional<RecordHeader> parse_header(base::ByteView bytes) {
  if (bytes.size() < kPlainHeaderSize || !starts_with_magic(bytes)) {
    return std::nullopt;
  }
  base::Reader reader(bytes, "a record's header");
  RecordHeader header;
  header.compressed = reader.u32() == kCompressedMagic;
  size_t count = 1;
  if (header.compressed) {
    // ventisrv writes batches of 256, whose count wraps.
    const size_t stored_count = reader.u8();
    count = stored_count == 0 ? 256 : stored_count;
    header.payload_size = reader.u16();
  }
  if (reader.remaining() < count * kBlockHeaderSize) {
    return std::nullopt;
  }
  header.blocks.resize(count);
  for (BlockHeader& block : header.blocks) {
    block = read_block_header(reader);
    if (block.size > kMaxBlockSize) {
      return std::nullopt;
    }
  }
  if (!header.compressed) {
    header.payload_size = header.blocks.front().size;
  }
  return header;
}

bool restore_framing(base::MutableByteView record, bool compressed, size_t count) {
  const size_t header_size = compressed ? compressed_header_size(count) : kPlainHeaderSize;
  if (header_size > std::min(record.size(), kMaxReadableHeaderSize) ||
      record.size() - header_size > UINT16_MAX) {
    return false;
  }
  base::store_integer(record.first(kMagicSize), compressed ? kCompressedMagic : kPlainMagic);
  if (compressed) {
    record[kMagicSize] = static_cast<uint8_t>(count);
  }
  const size_t length_offset = kMagicSize + (compressed ? 0 : kScoreSize) + 1;
  base::store_integer(record.subspan(length_offset, 2), record.size() - header_size);
  return true;
}

Record::Record(RecordHeader header, base::ByteView payload) : header_(std::move(header)) {
  size_t total = 0;
  for (const BlockHeader& block : header_.blocks) {
    starts_.push_back(total);
    total += block.size;
  }
  contents_.resize(total);
  if (header_.compressed) {
    payload_is_exact_ = fastest_deflate().inflate(payload, contents_);
  } else {
    base::copy_bytes(payload, contents_);
    payload_is_exact_ = payload.size() == total;
  }
}

Record Record::adopt(RecordHeader header, base::Bytes bytes) {
  if (header.compressed) {
    const auto payload = base::ByteView(bytes).subspan(header.size(), header.payload_size);
    return {std::move(header), payload};
  }
  Record record;
  record.starts_ = {header.size()};
  record.header_ = std::move(header);
  record.contents_ = std::move(bytes);
  record.payload_is_exact_ = true;
  return record;
}

base::ByteView Record::block(size_t number) const {
  return base::ByteView(contents_).subspan(starts_[number], header_.blocks[number].size);
}

bool Record::block_is_sound(size_t number) const {
  return Score::of(block(number)) == header_.blocks[number].key.score;
}

bool Record::is_sound() const {
  bool sound = payload_is_exact_;
  for (size_t number = 0; sound && number < header_.blocks.size(); ++number) {
    sound = block_is_sound(number);
  }
  return sound;
}

std::optional<Record> parse_record(base::ByteView bytes) {
  std::optional<RecordHeader> header = parse_header(bytes);
  if (!header || header->record_size() > bytes.size()) {
    return std::nullopt;
  }
  const base::ByteView payload = bytes.subspan(header->size(), header->payload_size);
  return Record(std::move(*header), payload);
}

}  // namespace venti::engine
