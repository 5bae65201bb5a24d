#include "base/device.h"

#include <algorithm>

namespace base {
namespace {

constexpr size_t kSectorBytes = 512;

bool try_read(Device& device, uint64_t offset, MutableByteView bytes) {
  try {
    device.read(offset, bytes);
    return true;
  } catch (const Error&) {
    std::ranges::fill(bytes, 0);
    return false;
  }
}

}  // namespace

Bytes read_what_can_be(Device& device, uint64_t offset, size_t count) {
  Bytes bytes(count);
  if (try_read(device, offset, bytes)) {
    return bytes;
  }
  for (size_t done = 0; done < count; done += kSectorBytes) {
    const MutableByteView sector =
        std::span(bytes).subspan(done, std::min(kSectorBytes, count - done));
    if (!try_read(device, offset + done, sector)) {
      device.read_bytes(0, 1);  // Throws if the whole device has failed.
    }
  }
  return bytes;
}

}  // namespace base
