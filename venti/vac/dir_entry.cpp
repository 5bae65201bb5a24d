#include "venti/vac/dir_entry.h"

#include <algorithm>

namespace venti {
namespace {

constexpr uint32_t kDirEntryMagic = 0x1C4D9072;
constexpr uint16_t kOldestVersion = 7;
constexpr uint16_t kDirEntryVersion = 9;

constexpr uint8_t kPlan9Extension = 1;
constexpr uint8_t kQidSpaceExtension = 3;
constexpr uint8_t kPreviousRootExtension = 0x54;
constexpr uint8_t kMoreAttributesExtension = 0x58;
constexpr uint16_t kMoreAttributesSize = 20;
constexpr uint8_t kSourceModeExtension = 0x59;

constexpr uint32_t kStubBit = 1U << 24;
constexpr uint32_t kHoldsLinksBit = 1U << 25;
constexpr uint32_t kVersion2Bit = 1U << 26;

[[noreturn]] void fail_bad_record() {
  base::fail(base::ErrorKind::damaged, "corrupted meta data");
}

uint16_t read_version(base::Reader& reader) {
  const uint32_t magic = reader.u32();
  const uint16_t version = reader.u16();
  if (magic != kDirEntryMagic || version < kOldestVersion || version > kDirEntryVersion) {
    fail_bad_record();
  }
  return version;
}

void read_slots(base::Reader& reader, uint16_t version, DirEntry& entry) {
  entry.content.index = reader.u32();
  if (version < kDirEntryVersion) {
    entry.metadata.index = entry.content.index + 1;
    return;
  }
  entry.content.generation = reader.u32();
  entry.metadata.index = reader.u32();
  entry.metadata.generation = reader.u32();
}

void read_mode(base::Reader& reader, DirEntry& entry) {
  const uint32_t bits = reader.u32();
  entry.mode = bits & ~(kStubBit | kHoldsLinksBit | kVersion2Bit);
  entry.is_stub = (bits & kStubBit) != 0 && !entry.is_directory();
  entry.holds_links = (bits & kHoldsLinksBit) != 0;
  entry.needs_version_2 = (bits & kVersion2Bit) != 0;
}

// A program that does not know this section may have copied it to another file, or to another
// directory. The slot would then be some other file's, so the section says whose it is.
void read_more_attributes(base::Reader& fields, DirEntry& entry) {
  const Slot slot{fields.u32(), fields.u32()};
  if (fields.u64() == entry.qid && fields.u32() == entry.content.index) {
    entry.more_attributes = slot;
  }
}

void read_extension(base::Reader& reader, uint16_t version, DirEntry& entry) {
  const uint8_t type = reader.u8();
  const std::string_view payload = reader.string();
  base::Reader fields(base::bytes_of(payload), "a directory entry's extension");
  if (type == kQidSpaceExtension) {
    if (entry.qid_space || payload.size() != 16) {
      fail_bad_record();
    }
    entry.qid_space = QidSpace{fields.u64(), fields.u64()};
  } else if (type == kPreviousRootExtension && payload.size() == kScoreSize) {
    entry.previous_root = Score::from_bytes(fields.bytes(kScoreSize));
  } else if (type == kMoreAttributesExtension && payload.size() == kMoreAttributesSize) {
    read_more_attributes(fields, entry);
  } else if (type == kSourceModeExtension && payload.size() == sizeof(uint32_t)) {
    entry.source_mode = fields.u32();
  } else if (type == kPlan9Extension && version < kDirEntryVersion) {
    fields.skip(8);
    const uint32_t qid_version = fields.u32();
    if (entry.modification_count == 0) {
      entry.modification_count = qid_version;
    }
  } else if (!entry.posix.read_section(type, base::bytes_of(payload))) {
    base::Writer kept(entry.other_extensions);
    kept.u8(type);
    kept.string(payload);
  }
}

}  // namespace

DirEntry DirEntry::decode(base::ByteView record) {
  base::Reader reader(record, "a directory entry");
  const uint16_t version = read_version(reader);
  DirEntry entry;
  entry.name = reader.string();
  read_slots(reader, version, entry);
  entry.qid = reader.u64();
  if (version == kOldestVersion) {
    reader.skip(20);
  }
  entry.uid = reader.string();
  entry.gid = reader.string();
  entry.modifier = reader.string();
  entry.mtime = reader.u32();
  entry.modification_count = reader.u32();
  entry.ctime = reader.u32();
  entry.atime = reader.u32();
  read_mode(reader, entry);
  while (reader.remaining() > 0) {
    read_extension(reader, version, entry);
  }
  return entry;
}

std::string_view DirEntry::name_in(base::ByteView record) {
  base::Reader reader(record, "a directory entry");
  read_version(reader);
  return reader.string();
}

uint32_t DirEntry::content_index_in(base::ByteView record) {
  base::Reader reader(record, "a directory entry");
  read_version(reader);
  reader.string();
  return reader.u32();
}

base::Bytes DirEntry::encode() const {
  base::Bytes record;
  record.reserve(192);
  base::Writer writer(record);
  writer.u32(kDirEntryMagic);
  writer.u16(kDirEntryVersion);
  writer.string(name);
  writer.u32(content.index);
  writer.u32(content.generation);
  writer.u32(metadata.index);
  writer.u32(metadata.generation);
  writer.u64(qid);
  writer.string(uid);
  writer.string(gid);
  writer.string(modifier);
  writer.u32(mtime);
  writer.u32(modification_count);
  writer.u32(ctime);
  writer.u32(atime);
  writer.u32(mode | (is_stub ? kStubBit : 0) | (holds_links ? kHoldsLinksBit : 0) |
             (needs_version_2 ? kVersion2Bit : 0));
  if (qid_space) {
    writer.u8(kQidSpaceExtension);
    writer.u16(16);
    writer.u64(qid_space->offset);
    writer.u64(qid_space->max);
  }
  if (previous_root) {
    writer.u8(kPreviousRootExtension);
    writer.string(base::text_of(previous_root->bytes));
  }
  if (more_attributes) {
    writer.u8(kMoreAttributesExtension);
    writer.u16(kMoreAttributesSize);
    writer.u32(more_attributes->index);
    writer.u32(more_attributes->generation);
    writer.u64(qid);
    writer.u32(content.index);
  }
  if (source_mode) {
    writer.u8(kSourceModeExtension);
    writer.u16(sizeof(uint32_t));
    writer.u32(*source_mode);
  }
  posix.write_sections(writer);
  writer.bytes(other_extensions);
  return record;
}

std::vector<Slot*> DirEntry::slots() {
  std::vector<Slot*> own{&content};
  if (is_directory()) {
    own.push_back(&metadata);
  }
  if (more_attributes) {
    own.push_back(&*more_attributes);
  }
  return own;
}

PosixExtras::Times DirEntry::times() const {
  return posix.times.value_or(PosixExtras::Times{{mtime}, {atime}, {mtime}});
}

void DirEntry::set_times(const PosixExtras::Times& times) {
  const auto clamped = [](base::Timestamp time) {
    return static_cast<uint32_t>(std::clamp<int64_t>(time.seconds, 0, UINT32_MAX));
  };
  posix.times = times;
  mtime = clamped(times.modified);
  atime = clamped(times.accessed);
}

}  // namespace venti
