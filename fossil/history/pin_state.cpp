#include "fossil/history/pin_state.h"

namespace fossil {
namespace {

Place pin_state_place(const Transaction& transaction) {
  return {transaction.layout().state_page(), 160, 37 + venti::kScoreSize};
}

}  // namespace

PinState PinState::read(Transaction& transaction) {
  base::Reader reader(transaction.read(pin_state_place(transaction)), "the state of the pin");
  return {reader.u64(),    reader.u64(),
          reader.u64(),    venti::Score::from_bytes(reader.bytes(venti::kScoreSize)),
          reader.u64(),    reader.u32(),
          reader.u8() != 0};
}

void PinState::write(Transaction& transaction) const {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u64(disk);
  writer.u64(number);
  writer.u64(written);
  writer.bytes(pin.bytes);
  writer.u64(file);
  writer.u32(witness);
  writer.u8(is_stale ? 1 : 0);
  base::copy_bytes(bytes, transaction.modify(pin_state_place(transaction)));
}

}  // namespace fossil
