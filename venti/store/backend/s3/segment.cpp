#include "venti/store/backend/s3/segment.h"

#include "base/checksum.h"
#include "base/text.h"
#include "venti/store/backend/s3/digests.h"

namespace venti::s3 {
namespace {

constexpr uint32_t kSegmentIndexMagic = 0x76696478;  // "vidx"
constexpr size_t kSegmentIndexHeadSize = 12;

uint32_t hex_field(std::string_view text, size_t offset) {
  const std::string_view digits = text.substr(std::min(offset, text.size()), 8);
  return static_cast<uint32_t>(base::parse_number(digits, 16).value_or(0));
}

// An earlier try may have stored it, and the key may not be allowed to overwrite.
void put_once(Bucket& bucket, const std::string& key, base::ByteView bytes) {
  try {
    bucket.put(key, bytes);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    const std::optional<Object> stored = bucket.get(key, std::nullopt);
    if (!stored || !std::ranges::equal(stored->bytes, bytes)) {
      throw;
    }
  }
}

}  // namespace

std::optional<SegmentName> SegmentName::parse(std::string_view text) {
  const SegmentName name{hex_field(text, 0), hex_field(text, 9), hex_field(text, 18)};
  return name.text() == text ? std::optional(name) : std::nullopt;
}

std::string SegmentName::text() const {
  return fmt::format("{:08x}-{:08x}-{:08x}", state, sequence, revision);
}

SegmentIndex SegmentIndex::of(base::ByteView records) {
  SegmentIndex index{records.size(), {}};
  for (size_t offset = 0; offset < records.size();) {
    const std::optional<engine::RecordHeader> header =
        engine::parse_header(records.subspan(offset));
    if (!header || header->record_size() > records.size() - offset) {
      ++offset;
      continue;
    }
    std::ranges::copy(engine::entries_of(*header, offset), std::back_inserter(index.entries));
    offset += header->record_size();
  }
  return index;
}

std::optional<SegmentIndex> SegmentIndex::decode(base::ByteView bytes) {
  if (bytes.size() < kSegmentIndexHeadSize + sizeof(uint32_t)) {
    return std::nullopt;
  }
  const base::ByteView covered = bytes.first(bytes.size() - sizeof(uint32_t));
  base::Reader reader(covered, "a segment's index");
  if (reader.u32() != kSegmentIndexMagic ||
      base::load_integer(bytes.last(sizeof(uint32_t))) != base::crc32(covered)) {
    return std::nullopt;
  }
  return SegmentIndex{reader.u64(), engine::decode_entries(reader.bytes(reader.remaining()))};
}

base::Bytes SegmentIndex::encode() const {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u32(kSegmentIndexMagic);
  writer.u64(data_size);
  writer.bytes(engine::encode_entries(entries));
  writer.u32(base::crc32(bytes));
  return bytes;
}

void upload_segment(Bucket& bucket, const SegmentName& name, base::ByteView records) {
  put_once(bucket, name.data_key(), records);
  if (records.size() >= kLeastBytesWithDigests) {
    put_once(bucket, name.digest_key(), digests_of(records));
  }
  if (!records.empty()) {
    put_once(bucket, name.index_key(), SegmentIndex::of(records).encode());
  }
}

}  // namespace venti::s3
