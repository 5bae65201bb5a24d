#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace base {

// The CRC-32 of gzip and Ethernet. Pass an earlier result as `so_far` to continue it.
uint32_t crc32(ByteView bytes, uint32_t so_far = 0);

}  // namespace base
