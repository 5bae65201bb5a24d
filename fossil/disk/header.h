#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace fossil {

constexpr uint64_t kHeaderOffset = 128 * base::kKiB;
constexpr size_t kHeaderSize = 24;
constexpr uint32_t kDefaultBlockSize = 8192;
constexpr uint32_t kSectorSize = 512;
constexpr uint32_t kLargestBlockSize = 56 * base::kKiB;  // What Venti takes.

// Fossil's header: where each partition starts, in blocks.
struct Header {
  uint32_t block_size = 0;
  uint32_t super = 0;
  uint32_t label = 0;
  uint32_t data = 0;
  uint32_t end = 0;

  // The partitions that the original's flfmt makes of `block_count` blocks.
  static Header partition(uint32_t block_count, uint32_t block_size);

  static bool has_magic(base::ByteView bytes);

  // Throws `damaged`, or `unsupported` for another version.
  static Header decode(base::ByteView bytes);
  base::Bytes encode() const;

  bool operator==(const Header&) const = default;
};

constexpr bool is_valid_block_size(uint64_t size) {
  return size > 0 && size % kSectorSize == 0 && size <= kLargestBlockSize;
}

}  // namespace fossil
