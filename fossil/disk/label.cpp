#include "fossil/disk/label.h"

namespace fossil {

Label Label::decode(base::ByteView bytes) {
  base::Reader reader(bytes, "a label");
  Label label;
  label.state = reader.u8();
  label.type = venti::BlockType{reader.u8()};
  label.epoch = Epoch{reader.u32()};
  label.epoch_close = Epoch{reader.u32()};
  label.tag = Tag{reader.u32()};
  return label;
}

void Label::encode(base::MutableByteView bytes) const {
  bytes[0] = state;
  bytes[1] = number(type);
  base::store_integer(bytes.subspan(2, 4), number(epoch));
  base::store_integer(bytes.subspan(6, 4), number(epoch_close));
  base::store_integer(bytes.subspan(10, 4), number(tag));
}

bool Label::is_valid() const {
  if (!in_use()) {
    return true;
  }
  return has(kAllocated) && !has(0xF0) && type <= venti::BlockType::root &&
         has(kClosed) == (epoch_close != Epoch::never);
}

}  // namespace fossil
