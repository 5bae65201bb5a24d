#include "fossil/disk/anchor.h"

#include <optional>
#include <string_view>

#include "base/checksum.h"

namespace fossil {
namespace {

constexpr std::string_view kAnchorMagic = "fossilfs";
constexpr size_t kAnchorSize = 512;
constexpr size_t kCheckedSize = kAnchorSize - kChecksumSize;

uint64_t copy_offset(const Header& header, uint32_t copy) {
  return (uint64_t{header.end} + copy) * header.block_size;
}

bool is_anchor(base::ByteView sector) {
  return base::text_of(sector).starts_with(kAnchorMagic) &&
         base::crc32(sector.first(kCheckedSize)) == base::load_integer(sector.last(kChecksumSize));
}

std::optional<Anchor> read_copy(base::Device& device, const Header& header, uint32_t copy) {
  if (device.size() < copy_offset(header, copy) + kAnchorSize) {
    return std::nullopt;
  }
  const base::Bytes bytes = base::read_what_can_be(device, copy_offset(header, copy), kAnchorSize);
  if (!is_anchor(bytes)) {
    return std::nullopt;
  }
  base::Reader reader(base::ByteView(bytes).subspan(kAnchorMagic.size()), "the anchor");
  const AreaVersion version{reader.u16()};
  if (version != AreaVersion::first && version != AreaVersion::second) {
    base::fail(base::ErrorKind::unsupported,
               "its format is version {}, from a later fossilfs; use that release",
               number(version));
  }
  if (Header::decode(reader.bytes(kHeaderSize)) != header) {
    base::fail(base::ErrorKind::damaged, "its header is damaged: it differs from its copy");
  }
  const AreaSizes sizes{reader.u32(), reader.u32(), reader.u32()};
  return Anchor{Layout(header, sizes), reader.u64(),     reader.u64(), 1 - copy,
                Stage{reader.u8()},    reader.u8() != 0, reader.u32(), version};
}

void require_size(base::Device& device, uint64_t size) {
  if (device.size() < size) {
    base::fail(base::ErrorKind::damaged,
               "it has {} of the {} bytes that its header calls for, so it is cut short or the "
               "header is damaged",
               device.size(), size);
  }
}

[[noreturn]] void refuse(const base::Device& device, base::ErrorKind kind, std::string_view why) {
  base::fail(kind, "cannot use {}: {}. Nothing was changed{}", device.name(), why,
             kind == base::ErrorKind::damaged ? "; fossilfs check --repair may mend it" : "");
}

}  // namespace

uint32_t checksum_of_super(base::ByteView block) {
  return base::crc32(
      base::without_trailing_zeros(block.first(std::min<size_t>(block.size(), kSectorSize))));
}

std::optional<Header> header_in_anchor_at(base::ByteView sector, uint64_t offset) {
  if (!is_anchor(sector)) {
    return std::nullopt;
  }
  const Header header = Header::decode(sector.subspan(kAnchorMagic.size() + 2, kHeaderSize));
  const bool belongs = offset == copy_offset(header, 0) || offset == copy_offset(header, 1);
  return belongs ? std::optional(header) : std::nullopt;
}

Header read_header(base::Device& device) {
  try {
    if (device.size() < kHeaderOffset + kHeaderSize) {
      base::fail(base::ErrorKind::damaged, "it is too short to have a Fossil header");
    }
    const Header header = Header::decode(device.read_bytes(kHeaderOffset, kHeaderSize));
    require_size(device, copy_offset(header, 0));
    return header;
  } catch (const base::Error& error) {
    refuse(device, error.kind(), error.what());
  }
}

std::optional<Anchor> Anchor::find(base::Device& device) {
  const Header header = read_header(device);
  try {
    const std::optional<Anchor> first = read_copy(device, header, 0);
    const std::optional<Anchor> second = read_copy(device, header, 1);
    std::optional<Anchor> better =
        !second || (first && first->sequence > second->sequence) ? first : second;
    if (better) {
      require_size(device, better->layout.device_size());
      better->version = std::max(first.value_or(*better).version, second.value_or(*better).version);
    }
    return better;
  } catch (const base::Error& error) {
    refuse(device, error.kind(), error.what());
  }
}

Anchor Anchor::read(base::Device& device) {
  const std::optional<Anchor> anchor = find(device);
  if (!anchor) {
    refuse(device, base::ErrorKind::damaged, "no journal is where its header says");
  }
  return *anchor;
}

void Anchor::write_copy(base::Device& device, uint32_t copy) const {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.bytes(base::bytes_of(kAnchorMagic));
  writer.u16(number(version));
  writer.bytes(layout.header().encode());
  writer.u32(layout.area_sizes().epoch_blocks);
  writer.u32(layout.area_sizes().pending_free_blocks);
  writer.u32(layout.area_sizes().journal_blocks);
  writer.u64(disk_id);
  writer.u64(sequence);
  writer.u8(number(stage));
  writer.u8(formatted_elsewhere ? 1 : 0);
  writer.u32(
      checksum_of_super(device.read_bytes(layout.offset_of(layout.super_page()), kSectorSize)));
  bytes.resize(kCheckedSize);
  writer.u32(base::crc32(bytes));
  device.write(copy_offset(layout.header(), copy), bytes);
}

void Anchor::advance(base::Device& device, Stage entered) const {
  device.barrier();
  Anchor advanced = *this;
  advanced.stage = entered;
  ++advanced.sequence;
  for (const uint32_t copy : {spare_copy, 1 - spare_copy}) {
    advanced.write_copy(device, copy);
    device.barrier();
  }
}

}  // namespace fossil
