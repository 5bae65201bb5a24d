#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "venti/score.h"
#include "venti/store.h"

// The records of ventisrv's data file: a plain block (Dhdr) or a compressed batch (Fhdr).
namespace venti::engine {

constexpr size_t kMagicSize = 4;
constexpr size_t kBlockHeaderSize = 27;
constexpr size_t kPlainHeaderSize = kMagicSize + kBlockHeaderSize;

constexpr size_t compressed_header_size(size_t block_count) {
  return kMagicSize + 3 + block_count * kBlockHeaderSize;
}

// The most that ventisrv can read, and so the most that is written.
constexpr size_t kMaxRecordBlocks = 255;
constexpr size_t kMaxRecordSize = kPlainHeaderSize + kMaxBlockSize;

// The most that the format can say, and so the most that is read.
constexpr size_t kMaxReadableHeaderSize = compressed_header_size(256);
constexpr size_t kMaxReadableRecordSize = kMaxReadableHeaderSize + UINT16_MAX;

// What a store tells blocks apart by.
struct BlockKey {
  Score score;
  uint8_t wire_type = 0;

  bool operator==(const BlockKey&) const = default;
};

struct BlockHeader {
  BlockKey key;
  uint16_t size = 0;
  uint32_t time_seconds = 0;
};

struct RecordHeader {
  bool compressed = false;
  std::vector<BlockHeader> blocks;  // Exactly one unless compressed.
  size_t payload_size = 0;

  size_t size() const {
    return compressed ? compressed_header_size(blocks.size()) : kPlainHeaderSize;
  }
  size_t record_size() const { return size() + payload_size; }
};

void append_header(const RecordHeader& header, base::Bytes& output);

bool starts_with_magic(base::ByteView bytes);

// The header at the start of `bytes`, or nothing if it is malformed or cut short.
std::optional<RecordHeader> parse_header(base::ByteView bytes);

// Rewrites the magic, count and length of a record that is known to fill `record` and to hold
// `count` blocks. Returns false if there can be no such record.
bool restore_framing(base::MutableByteView record, bool compressed, size_t count);

// A record with its payload unpacked. Damage may spare some of its blocks: only their scores tell.
class Record {
 public:
  Record(RecordHeader header, base::ByteView payload);

  // From all of its bytes. A plain record keeps them, which saves a copy.
  static Record adopt(RecordHeader header, base::Bytes bytes);

  const RecordHeader& header() const { return header_; }

  // The bytes of `header().blocks[number]`, unverified.
  base::ByteView block(size_t number) const;

  bool block_is_sound(size_t number) const;

  // Whether the payload holds exactly the blocks that the header lists.
  bool is_sound() const;

  size_t unpacked_size() const { return contents_.size(); }

 private:
  Record() = default;

  RecordHeader header_;
  std::vector<size_t> starts_;
  base::Bytes contents_;
  bool payload_is_exact_ = false;
};

// The record at the start of `bytes`, or nothing if its header is malformed or it is cut short.
std::optional<Record> parse_record(base::ByteView bytes);

}  // namespace venti::engine
