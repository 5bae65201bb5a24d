#include "venti/vac/root.h"

#include "venti/vac/entry.h"

namespace venti {
namespace {

constexpr uint16_t kRootVersion = 0x0002;
constexpr uint16_t kBigRootVersion = 0x8002;
constexpr size_t kTextWidth = 128;

}  // namespace

Root Root::decode(base::ByteView bytes) {
  base::Reader reader(bytes, "an archive's root");
  const uint16_t version = reader.u16();
  Root root;
  root.name = reader.padded_string(kTextWidth);
  root.type = reader.padded_string(kTextWidth);
  root.score = Score::from_bytes(reader.bytes(kScoreSize));
  const uint16_t size_field = reader.u16();
  root.block_size = version == kBigRootVersion ? decode_big_size(size_field) : size_field;
  root.previous = Score::from_bytes(reader.bytes(kScoreSize));
  if ((version != kRootVersion && version != kBigRootVersion) || root.block_size < kMinBlockSize ||
      reader.remaining() > 0) {
    base::fail(base::ErrorKind::damaged, "the block is not an archive's root");
  }
  return root;
}

base::Bytes Root::encode() const {
  const bool big = block_size >= kFirstBigSize;
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u16(big ? kBigRootVersion : kRootVersion);
  writer.padded_string(name, kTextWidth);
  writer.padded_string(type, kTextWidth);
  writer.bytes(score.bytes);
  writer.u16(big ? encode_big_size(block_size) : static_cast<uint16_t>(block_size));
  writer.bytes(previous.bytes);
  return bytes;
}

}  // namespace venti
