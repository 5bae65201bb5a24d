#include "venti/vac/posix_extras.h"

namespace venti {
namespace {

constexpr uint8_t kTimesSection = 0x50;
constexpr uint8_t kOwnersSection = 0x51;
constexpr uint8_t kSpecialSection = 0x52;
constexpr uint8_t kAttributesSection = 0x53;
constexpr uint8_t kBirthSection = 0x55;
constexpr uint8_t kTallySection = 0x56;
constexpr uint8_t kLinksSection = 0x57;

constexpr uint32_t kNoNumber = UINT32_MAX;

base::Timestamp read_timestamp(base::Reader& reader) {
  return {static_cast<int64_t>(reader.u64()), reader.u32() % base::kNanosecondsPerSecond};
}

std::optional<uint32_t> read_owner(base::Reader& reader) {
  const uint32_t number = reader.u32();
  return number == kNoNumber ? std::nullopt : std::optional(number);
}

void begin_section(base::Writer& writer, uint8_t type, size_t length) {
  writer.u8(type);
  writer.u16(static_cast<uint16_t>(length));
}

}  // namespace

base::Bytes encode_attributes(const ExtendedAttributes& attributes) {
  base::Bytes stream;
  base::Writer writer(stream);
  for (const auto& [name, value] : attributes) {
    writer.string(name);
    writer.u32(static_cast<uint32_t>(value.size()));
    writer.bytes(base::bytes_of(value));
  }
  return stream;
}

ExtendedAttributes decode_attributes(base::ByteView stream) {
  ExtendedAttributes attributes;
  for (base::Reader reader(stream, "a file's extended attributes"); reader.remaining() > 0;) {
    const std::string name(reader.string());
    attributes[name] = base::text_of(reader.bytes(reader.u32()));
  }
  return attributes;
}

bool PosixExtras::read_section(uint8_t type, base::ByteView payload) {
  base::Reader reader(payload, "a directory entry's extension");
  switch (type) {
    case kTimesSection:
      times = {read_timestamp(reader), read_timestamp(reader), read_timestamp(reader)};
      return true;
    case kOwnersSection:
      uid = read_owner(reader);
      gid = read_owner(reader);
      return true;
    case kSpecialSection:
      special = Special{reader.u8()};
      device = reader.u64();
      // A rewrite would not keep the number of what is no special file.
      device = special == Special::none ? 0 : device;
      return true;
    case kAttributesSection:
      while (reader.remaining() > 0) {
        const std::string name(reader.string());
        attributes[name] = reader.string();
      }
      return true;
    case kBirthSection:
      birth = {reader.u32() % base::kNanosecondsPerSecond, reader.u32()};
      return true;
    case kTallySection:
      tally = {reader.u32(), reader.u64()};
      return true;
    case kLinksSection:
      links = reader.u32();
      return true;
    default:
      return false;
  }
}

void PosixExtras::write_sections(base::Writer& writer) const {
  if (times) {
    begin_section(writer, kTimesSection, 36);
    for (const base::Timestamp time : {times->modified, times->accessed, times->changed}) {
      writer.u64(time.seconds);
      writer.u32(time.nanoseconds);
    }
  }
  if (uid || gid) {
    begin_section(writer, kOwnersSection, 8);
    writer.u32(uid.value_or(kNoNumber));
    writer.u32(gid.value_or(kNoNumber));
  }
  if (special != Special::none) {
    begin_section(writer, kSpecialSection, 9);
    writer.u8(static_cast<uint8_t>(special));
    writer.u64(device);
  }
  if (!attributes.empty()) {
    begin_section(writer, kAttributesSection, attribute_bytes());
    for (const auto& [name, value] : attributes) {
      writer.string(name);
      writer.string(value);
    }
  }
  if (birth) {
    begin_section(writer, kBirthSection, 8);
    writer.u32(birth->nanoseconds);
    writer.u32(birth->generation);
  }
  if (tally) {
    begin_section(writer, kTallySection, 12);
    writer.u32(tally->modification_count);
    writer.u64(tally->count);
  }
  if (links != 0) {
    begin_section(writer, kLinksSection, 4);
    writer.u32(links);
  }
}

size_t PosixExtras::attribute_bytes() const {
  size_t total = 0;
  for (const auto& [name, value] : attributes) {
    total += 4 + name.size() + value.size();
  }
  return total;
}

}  // namespace venti
