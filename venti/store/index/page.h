#pragma once

#include "base/checksum.h"

namespace venti::engine {

// What is derived from the index is stored in pages that end with a checksum. That also covers a
// number which says where the page belongs, so a page in the wrong place fails it.
constexpr size_t kPageSize = 4096;
constexpr size_t kPagePayload = kPageSize - sizeof(uint32_t);

inline uint32_t page_checksum(base::ByteView page, uint64_t place) {
  return base::crc32(page.first(kPagePayload), static_cast<uint32_t>(place));
}

inline void seal_page(base::MutableByteView page, uint64_t place) {
  base::store_integer(page.subspan(kPagePayload, sizeof(uint32_t)), page_checksum(page, place));
}

inline bool is_sound_page(base::ByteView page, uint64_t place) {
  return base::load_integer(page.subspan(kPagePayload, sizeof(uint32_t))) ==
         page_checksum(page, place);
}

}  // namespace venti::engine
