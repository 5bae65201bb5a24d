#include "fossil/disk/header.h"

#include "fossil/disk/label.h"

namespace fossil {
namespace {

constexpr uint32_t kHeaderMagic = 0x3776AE89;
constexpr uint16_t kHeaderVersion = 1;

bool is_consistent(const Header& header) {
  if (!is_valid_block_size(header.block_size) ||
      uint64_t{header.super} * header.block_size <= kHeaderOffset) {
    return false;
  }
  const bool in_order =
      header.super < header.label && header.label < header.data && header.data < header.end;
  const uint64_t labels = uint64_t{header.data - header.label} * (header.block_size / kLabelSize);
  return in_order && labels >= header.end - header.data;
}

}  // namespace

Header Header::partition(uint32_t block_count, uint32_t block_size) {
  const uint64_t labels_per_block = block_size / kLabelSize;
  Header header;
  header.block_size = block_size;
  header.super = static_cast<uint32_t>(kHeaderOffset / block_size + 2);
  header.label = header.super + 1;
  const uint64_t data_blocks =
      labels_per_block * (block_count - header.label) / (labels_per_block + 1);
  header.data =
      header.label + static_cast<uint32_t>(base::divide_up(data_blocks, labels_per_block));
  header.end = header.data + static_cast<uint32_t>(data_blocks);
  return header;
}

bool Header::has_magic(base::ByteView bytes) {
  return base::Reader(bytes, "the header").u32() == kHeaderMagic;
}

Header Header::decode(base::ByteView bytes) {
  if (!has_magic(bytes)) {
    base::fail(base::ErrorKind::damaged, "its header is damaged, or it is not a Fossil disk");
  }
  base::Reader reader(bytes.subspan(4), "the header");
  if (const uint16_t version = reader.u16(); version != kHeaderVersion) {
    base::fail(base::ErrorKind::unsupported, "its header has the unknown version {}", version);
  }
  Header header;
  header.block_size = reader.u16();
  header.super = reader.u32();
  header.label = reader.u32();
  header.data = reader.u32();
  header.end = reader.u32();
  if (!is_consistent(header)) {
    base::fail(base::ErrorKind::damaged, "its header is damaged: the partitions make no sense");
  }
  return header;
}

base::Bytes Header::encode() const {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u32(kHeaderMagic);
  writer.u16(kHeaderVersion);
  writer.u16(static_cast<uint16_t>(block_size));
  writer.u32(super);
  writer.u32(label);
  writer.u32(data);
  writer.u32(end);
  return bytes;
}

}  // namespace fossil
