#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string_view>
#include <vector>

#include "base/error.h"

namespace base {

using Bytes = std::vector<uint8_t>;
using ByteView = std::span<const uint8_t>;
using MutableByteView = std::span<uint8_t>;

constexpr uint64_t kKiB = 1024;
constexpr uint64_t kMiB = 1024 * kKiB;
constexpr uint64_t kGiB = 1024 * kMiB;

inline ByteView bytes_of(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

inline std::string_view text_of(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes to_bytes(ByteView bytes) {
  return {bytes.begin(), bytes.end()};
}

// Copies all of `from` to the start of `to`.
inline void copy_bytes(ByteView from, MutableByteView to) {
  invariant(from.size() <= to.size(), "a copy fits its destination");
  if (!from.empty()) {
    std::memmove(to.data(), from.data(), from.size());
  }
}

ByteView without_trailing_zeros(ByteView bytes);

inline bool all_zero(ByteView bytes) {
  return without_trailing_zeros(bytes).empty();
}

constexpr uint64_t divide_up(uint64_t value, uint64_t unit) {
  return (value + unit - 1) / unit;
}

// The unsigned integer that fills `field`, which is at most eight bytes wide.
template <std::endian order = std::endian::big>
uint64_t load_integer(ByteView field) {
  const size_t size = field.size();
  uint64_t value = 0;
  // Unrolled, a field of known width becomes one instruction.
#pragma GCC unroll 8
  for (size_t i = 0; i < size; ++i) {
    value = value << 8 | field[order == std::endian::big ? i : size - 1 - i];
  }
  return value;
}

template <std::endian order = std::endian::big>
void store_integer(MutableByteView field, uint64_t value) {
  const size_t size = field.size();
#pragma GCC unroll 8
  for (size_t i = 0; i < size; ++i) {
    field[order == std::endian::big ? size - 1 - i : i] = static_cast<uint8_t>(value);
    value >>= 8;
  }
}

// Reads fields from untrusted bytes. Running off the end throws `kind`, naming `subject`.
template <std::endian order>
class BasicReader {
 public:
  BasicReader(ByteView bytes, const char* subject, ErrorKind kind = ErrorKind::damaged)
      : rest_(bytes), subject_(subject), kind_(kind) {}

  uint8_t u8() { return bytes(1)[0]; }
  uint16_t u16() { return static_cast<uint16_t>(load_integer<order>(bytes(2))); }
  uint32_t u32() { return static_cast<uint32_t>(load_integer<order>(bytes(4))); }
  uint64_t u48() { return load_integer<order>(bytes(6)); }
  uint64_t u64() { return load_integer<order>(bytes(8)); }

  ByteView bytes(size_t count) {
    if (count > rest_.size()) {
      fail_short();
    }
    const ByteView taken = rest_.first(count);
    rest_ = rest_.subspan(count);
    return taken;
  }

  // A two-byte length, then that many bytes.
  std::string_view string() { return text_of(bytes(u16())); }

  // A field of `width` bytes, padded with NULs.
  std::string_view padded_string(size_t width) {
    const std::string_view field = text_of(bytes(width));
    return field.substr(0, field.find('\0'));
  }

  void skip(size_t count) { bytes(count); }
  size_t remaining() const { return rest_.size(); }

 private:
  // Apart, so that what calls it is small enough to be inlined.
  [[noreturn, gnu::noinline]] void fail_short() const { fail(kind_, "{} is cut short", subject_); }

  ByteView rest_;
  const char* subject_;
  ErrorKind kind_;
};

// Appends fields to a buffer.
template <std::endian order>
class BasicWriter {
 public:
  explicit BasicWriter(Bytes& output) : output_(output) {}

  void u8(uint8_t value) { output_.push_back(value); }
  void u16(uint16_t value) { store_integer<order>(zeros(2), value); }
  void u32(uint32_t value) { store_integer<order>(zeros(4), value); }
  void u48(uint64_t value) { store_integer<order>(zeros(6), value); }
  void u64(uint64_t value) { store_integer<order>(zeros(8), value); }
  void bytes(ByteView value) { output_.insert(output_.end(), value.begin(), value.end()); }

  void string(std::string_view value) {
    if (value.size() > UINT16_MAX) {
      fail(ErrorKind::too_large, "a string of {} bytes is too long to encode", value.size());
    }
    u16(static_cast<uint16_t>(value.size()));
    bytes(bytes_of(value));
  }

  // Cuts `value` so that at least one NUL follows it.
  void padded_string(std::string_view value, size_t width) {
    copy_bytes(bytes_of(value.substr(0, width - 1)), zeros(width));
  }

  // The view holds until the next field is written.
  MutableByteView zeros(size_t count) {
    output_.resize(output_.size() + count);
    return MutableByteView(output_).last(count);
  }

 private:
  Bytes& output_;
};

// Everything stored, and Venti's protocol, is big-endian. 9P is little-endian.
using Reader = BasicReader<std::endian::big>;
using Writer = BasicWriter<std::endian::big>;
using LittleReader = BasicReader<std::endian::little>;
using LittleWriter = BasicWriter<std::endian::little>;

}  // namespace base
