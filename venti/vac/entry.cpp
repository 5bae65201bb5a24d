#include "venti/vac/entry.h"

#include <algorithm>

namespace venti {
namespace {

constexpr unsigned kActive = 0x01;
constexpr unsigned kDirectory = 0x02;
constexpr unsigned kDepthShift = 2;
constexpr unsigned kLocal = 0x20;
constexpr unsigned kBig = 0x40;
constexpr unsigned kNoArchive = 0x80;

constexpr unsigned kShiftBits = 5;
constexpr uint32_t kMantissaLimit = 1U << 11;

}  // namespace

Entry Entry::empty(bool directory, uint32_t block_size) {
  Entry entry;
  entry.active = true;
  entry.directory = directory;
  entry.data_size = block_size;
  entry.pointer_size = static_cast<uint32_t>(block_size / kScoreSize * kScoreSize);
  return entry;
}

Entry Entry::decode(base::ByteView bytes) {
  base::Reader reader(bytes, "an entry");
  Entry entry;
  entry.generation = reader.u32();
  const uint16_t pointer_field = reader.u16();
  const uint16_t data_field = reader.u16();
  const unsigned flags = reader.u8();
  const bool big = (flags & kBig) != 0;
  entry.pointer_size = big ? decode_big_size(pointer_field) : pointer_field;
  entry.data_size = big ? decode_big_size(data_field) : data_field;
  entry.active = (flags & kActive) != 0;
  entry.directory = (flags & kDirectory) != 0;
  entry.local = (flags & kLocal) != 0;
  entry.no_archive = (flags & kNoArchive) != 0;
  entry.depth = flags >> kDepthShift & kMaxDepth;
  reader.skip(5);
  entry.size = reader.u48();
  entry.score = Score::from_bytes(reader.bytes(kScoreSize));
  return entry;
}

void Entry::encode(base::MutableByteView bytes) const {
  const bool big = std::max(pointer_size, data_size) >= kFirstBigSize;
  const unsigned flags = (active ? kActive : 0) | (directory ? kDirectory : 0) |
                         depth << kDepthShift | (local ? kLocal : 0) | (big ? kBig : 0) |
                         (no_archive ? kNoArchive : 0);
  base::store_integer(bytes.subspan(0, 4), generation);
  base::store_integer(bytes.subspan(4, 2), big ? encode_big_size(pointer_size) : pointer_size);
  base::store_integer(bytes.subspan(6, 2), big ? encode_big_size(data_size) : data_size);
  base::store_integer(bytes.subspan(8, 1), flags);
  base::store_integer(bytes.subspan(9, 5), 0);
  base::store_integer(bytes.subspan(14, 6), size);
  base::copy_bytes(score.bytes, bytes.subspan(20, kScoreSize));
}

void Entry::validate() const {
  if (!active || pointer_size < kMinBlockSize || data_size < kMinBlockSize ||
      depth < depth_for(size)) {
    base::fail(base::ErrorKind::damaged, "corrupted file entry");
  }
}

uint64_t Entry::leaves_under(unsigned level) const {
  constexpr uint64_t kBeyondAnyStream = uint64_t{1} << 41;
  uint64_t leaves = 1;
  for (; level > 0; --level) {
    const bool saturates = pointers_per_block() > kBeyondAnyStream / leaves;
    leaves = saturates ? kBeyondAnyStream : leaves * pointers_per_block();
  }
  return leaves;
}

unsigned Entry::depth_for(uint64_t stream_size) const {
  unsigned levels = 0;
  for (uint64_t blocks = base::divide_up(stream_size, data_size); blocks > 1; ++levels) {
    blocks = base::divide_up(blocks, pointers_per_block());
  }
  return levels;
}

uint64_t Entry::slot_count() const {
  return size / data_size * slots_per_block() + size % data_size / kEntrySize;
}

uint64_t Entry::size_for_slots(uint64_t count) const {
  return count / slots_per_block() * data_size + count % slots_per_block() * kEntrySize;
}

uint16_t encode_big_size(uint32_t size) {
  unsigned shift = 0;
  while (size >> shift >= kMantissaLimit) {
    ++shift;
  }
  if (size >> shift << shift != size) {
    base::fail(base::ErrorKind::invalid, "a block size of {} cannot be stored exactly", size);
  }
  return static_cast<uint16_t>(size >> shift << kShiftBits | shift);
}

uint32_t decode_big_size(uint16_t field) {
  const uint64_t size = uint64_t{field} >> kShiftBits << (field & ((1U << kShiftBits) - 1));
  return static_cast<uint32_t>(std::min<uint64_t>(size, UINT32_MAX));
}

}  // namespace venti
