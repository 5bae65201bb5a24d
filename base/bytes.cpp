#include "base/bytes.h"

#include <array>

namespace base {

ByteView without_trailing_zeros(ByteView bytes) {
  // Blocks often end in kilobytes of zeros, so step over them a cache line at a time.
  static constexpr std::array<uint8_t, 64> kZeros{};
  size_t length = bytes.size();
  while (length >= kZeros.size() &&
         std::memcmp(&bytes[length - kZeros.size()], kZeros.data(), kZeros.size()) == 0) {
    length -= kZeros.size();
  }
  while (length > 0 && bytes[length - 1] == 0) {
    --length;
  }
  return bytes.first(length);
}

}  // namespace base
