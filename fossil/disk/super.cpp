#include "fossil/disk/super.h"

namespace fossil {
namespace {

constexpr uint32_t kSuperMagic = 0x2340A3B1;
constexpr uint16_t kSuperVersion = 1;
constexpr size_t kNameWidth = 128;

}  // namespace

bool Super::has_magic(base::ByteView bytes) {
  return base::Reader(bytes, "the super block").u32() == kSuperMagic;
}

Super Super::decode(base::ByteView bytes) {
  base::Reader reader(bytes, "the super block");
  const uint32_t magic = reader.u32();
  const uint16_t version = reader.u16();
  Super super;
  super.epoch_low = Epoch{reader.u32()};
  super.epoch_high = Epoch{reader.u32()};
  super.next_qid = reader.u64();
  super.active = Address{reader.u32()};
  super.next = Address{reader.u32()};
  super.current = Address{reader.u32()};
  super.last = venti::Score::from_bytes(reader.bytes(venti::kScoreSize));
  super.name = reader.padded_string(kNameWidth);
  if (magic != kSuperMagic || version != kSuperVersion || super.epoch_low < Epoch::first ||
      super.epoch_low > super.epoch_high || super.next_qid == 0) {
    base::fail(base::ErrorKind::damaged, "corrupted super block");
  }
  return super;
}

void Super::encode(base::MutableByteView block) const {
  base::Bytes bytes;
  bytes.reserve(256);
  base::Writer writer(bytes);
  writer.u32(kSuperMagic);
  writer.u16(kSuperVersion);
  writer.u32(number(epoch_low));
  writer.u32(number(epoch_high));
  writer.u64(next_qid);
  writer.u32(number(active));
  writer.u32(number(next));
  writer.u32(number(current));
  writer.bytes(last.bytes);
  writer.padded_string(name, kNameWidth);
  base::copy_bytes(bytes, block);
}

}  // namespace fossil
