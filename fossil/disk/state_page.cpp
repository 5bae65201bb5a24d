#include "fossil/disk/state_page.h"

namespace fossil {
namespace {

constexpr size_t kCounterSize = 4;
constexpr size_t kSentinelOffset = 64;
constexpr size_t kSentinelSize = 1 + venti::kScoreSize;
constexpr size_t kBypassOffset = 96;
constexpr size_t kBypassSize = sizeof(Epoch) + venti::kScoreSize;
constexpr size_t kPinStateOffset = 160;
constexpr size_t kPinStateSize = 37 + venti::kScoreSize;
constexpr size_t kLastCleanRunOffset = 224;

}  // namespace

Place counter_place(const Layout& layout, Counter counter) {
  return {layout.state_page(), kCounterSize * static_cast<size_t>(counter), kCounterSize};
}

Place sentinel_place(const Layout& layout) {
  return {layout.state_page(), kSentinelOffset, kSentinelSize};
}

std::optional<Pointer> decode_sentinel(base::ByteView field) {
  if (base::all_zero(field)) {
    return std::nullopt;
  }
  return Pointer{venti::Score::from_bytes(field.subspan(1)), venti::BlockType{field[0]}, Tag::none};
}

void encode_sentinel(const std::optional<Pointer>& sentinel, base::MutableByteView field) {
  const Pointer stored = sentinel.value_or(Pointer{});
  field[0] = number(stored.type);
  base::copy_bytes(stored.score.bytes, field.subspan(1));
}

Place last_clean_run_place(const Layout& layout) {
  return {layout.state_page(), kLastCleanRunOffset, sizeof(uint64_t)};
}

Place bypass_place(const Layout& layout) {
  return {layout.state_page(), kBypassOffset, kBypassSize};
}

std::optional<Bypass> decode_bypass(base::ByteView field) {
  if (base::all_zero(field)) {
    return std::nullopt;
  }
  base::Reader reader(field, "the bypass");
  const Epoch interim{reader.u32()};
  return Bypass{venti::Score::from_bytes(reader.bytes(venti::kScoreSize)), interim};
}

void encode_bypass(const std::optional<Bypass>& bypass, base::MutableByteView field) {
  const Bypass stored = bypass.value_or(Bypass{venti::Score{}});
  base::store_integer(field.first(sizeof(Epoch)), number(stored.interim));
  base::copy_bytes(stored.previous.bytes, field.subspan(sizeof(Epoch)));
}

Place pin_state_place(const Layout& layout) {
  return {layout.state_page(), kPinStateOffset, kPinStateSize};
}

PinState decode_pin_state(base::ByteView field) {
  base::Reader reader(field, "the state of the pin");
  PinState state;
  state.disk = reader.u64();
  state.number = reader.u64();
  state.written = reader.u64();
  state.pin = venti::Score::from_bytes(reader.bytes(venti::kScoreSize));
  state.file = reader.u64();
  state.sentinel = reader.u32();
  state.is_stale = reader.u8() != 0;
  return state;
}

void encode_pin_state(const PinState& state, base::MutableByteView field) {
  base::Bytes bytes;
  base::Writer writer(bytes);
  writer.u64(state.disk);
  writer.u64(state.number);
  writer.u64(state.written);
  writer.bytes(state.pin.bytes);
  writer.u64(state.file);
  writer.u32(state.sentinel);
  writer.u8(state.is_stale ? 1 : 0);
  base::copy_bytes(bytes, field);
}

}  // namespace fossil
