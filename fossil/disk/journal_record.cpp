#include "fossil/disk/journal_record.h"

#include "base/checksum.h"
#include "fossil/disk/layout.h"

namespace fossil {
namespace {

constexpr uint32_t kRecordMagic = 0x4A524E4C;
constexpr size_t kLengthOffset = 12;
constexpr size_t kFixedSize = 32 + kChecksumSize;
constexpr size_t kVoucherSize = 12;
constexpr size_t kImageHeaderSize = 10;

uint64_t padded(uint64_t size) {
  return base::divide_up(size, kJournalAlignment) * kJournalAlignment;
}

JournalRecord read_body(base::Reader& reader) {
  JournalRecord record;
  record.sequence = reader.u64();
  uint32_t vouchers = reader.u32();
  uint32_t images = reader.u32();
  for (; vouchers > 0; --vouchers) {
    record.vouchers.push_back({Page{reader.u64()}, reader.u32()});
  }
  for (; images > 0; --images) {
    record.images.push_back({Page{reader.u64()}, base::bytes_of(reader.string())});
  }
  return record;
}

}  // namespace

uint32_t block_checksum(base::ByteView block) {
  return ~base::crc32(block, UINT32_MAX);
}

uint64_t JournalRecord::size_bound(size_t vouchers, size_t images, uint32_t block_size) {
  return padded(kFixedSize + vouchers * kVoucherSize + images * (kImageHeaderSize + block_size));
}

base::Bytes JournalRecord::encode(uint64_t disk_id) const {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u32(kRecordMagic);
  writer.u64(disk_id);
  writer.u32(0);
  writer.u64(sequence);
  writer.u32(static_cast<uint32_t>(vouchers.size()));
  writer.u32(static_cast<uint32_t>(images.size()));
  for (const Voucher& voucher : vouchers) {
    writer.u64(number(voucher.page));
    writer.u32(voucher.checksum);
  }
  for (const Image& image : images) {
    writer.u64(number(image.page));
    writer.string(base::text_of(base::without_trailing_zeros(image.bytes)));
  }
  base::store_integer(std::span(bytes).subspan(kLengthOffset, 4), bytes.size() + kChecksumSize);
  writer.u32(base::crc32(bytes));
  bytes.resize(padded(bytes.size()));
  return bytes;
}

std::optional<JournalRecord::Decoded> JournalRecord::decode(base::ByteView bytes,
                                                            uint64_t disk_id) {
  if (bytes.size() < kFixedSize) {
    return std::nullopt;
  }
  base::Reader head(bytes, "a journal record");
  if (head.u32() != kRecordMagic || head.u64() != disk_id) {
    return std::nullopt;
  }
  const size_t length = head.u32();
  if (length < kFixedSize || padded(length) > bytes.size()) {
    return std::nullopt;
  }
  const base::ByteView checked = bytes.first(length - kChecksumSize);
  if (base::crc32(checked) != base::load_integer(bytes.subspan(checked.size(), kChecksumSize))) {
    return std::nullopt;
  }
  base::Reader body(checked.subspan(kLengthOffset + 4), "a journal record");
  return Decoded{read_body(body), padded(length)};
}

}  // namespace fossil
