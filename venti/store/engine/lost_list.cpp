#include "venti/store/engine/lost_list.h"

#include "base/checksum.h"
#include "venti/store/engine/files.h"

namespace venti::engine {
namespace {

constexpr uint32_t kLostMagic = 0x766c7374;  // "vlst"
constexpr uint16_t kLostVersion = 1;
constexpr size_t kLostEntrySize = kScoreSize + 2;

// Leaves in `list` what it could read, even if it throws.
void read_lost_blocks(base::ByteView bytes, const std::string& path, LostList& list) {
  base::Reader reader(bytes, "the list of lost blocks");
  const bool has_magic = reader.u32() == kLostMagic;
  const uint16_t version = reader.u16();
  if (has_magic && version > kLostVersion) {
    base::fail(base::ErrorKind::unsupported,
               "{} is of version {}, and this program knows only {}; use a later release", path,
               version, kLostVersion);
  }
  list.has_unnamed = reader.u8() != 0;
  while (reader.remaining() >= kLostEntrySize) {
    LostBlock block;
    block.key.score = Score::from_bytes(reader.bytes(kScoreSize));
    block.key.wire_type = reader.u8();
    block.score_is_whole = reader.u8() != 0;
    if (from_wire_type(block.key.wire_type)) {
      list.blocks.emplace(short_key(block.key), block);
    }
  }
  const uint32_t checksum = base::crc32(bytes.first(bytes.size() - reader.remaining()));
  if (!has_magic || reader.u32() != checksum || reader.remaining() > 0) {
    base::fail(base::ErrorKind::damaged, "{} does not match its checksum", path);
  }
}

}  // namespace

std::string LostBlock::name() const {
  std::string digits = key.score.hex();
  if (!score_is_whole) {
    digits.resize(2 * sizeof(uint64_t));
    digits.resize(2 * kScoreSize, '?');
  }
  const BlockType type = from_wire_type(key.wire_type).value_or(BlockType::data);
  return fmt::format("{}/{}", digits, static_cast<unsigned>(type));
}

base::Bytes encode_lost_list(const LostList& list) {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u32(kLostMagic);
  writer.u16(kLostVersion);
  writer.u8(list.has_unnamed ? 1 : 0);
  for (const auto& [key, block] : list.blocks) {
    writer.bytes(block.key.score.bytes);
    writer.u8(block.key.wire_type);
    writer.u8(block.score_is_whole ? 1 : 0);
  }
  writer.u32(base::crc32(bytes));
  return bytes;
}

LostList decode_lost_list(base::ByteView bytes, const std::string& path) {
  LostList list;
  if (base::catch_damage([&] { read_lost_blocks(bytes, path, list); })) {
    list.is_damaged = true;
    list.has_unnamed = true;
  }
  return list;
}

LostList read_lost_list(Folder& folder) {
  if (!folder.exists(kLostFile)) {
    return {};
  }
  const std::unique_ptr<base::Device> file = folder.open(kLostFile, base::Access::read);
  try {
    return decode_lost_list(file->read_bytes(0, file->size()), file->name());
  } catch (const base::Error& error) {
    if (!base::is_io_failure(error.kind())) {
      throw;
    }
    return {.has_unnamed = true, .is_damaged = true};
  }
}

}  // namespace venti::engine
