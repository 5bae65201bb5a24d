#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/bytes.h"
#include "fossil/disk/types.h"

namespace fossil {

// The checksum of a whole block. That of zeros is zero, so a new sparse disk is valid unwritten.
uint32_t block_checksum(base::ByteView block);

// One commit: the new contents of every live block that it overwrites, and a checksum of every new
// block that it wrote in place.
struct JournalRecord {
  struct Voucher {
    Page page;
    uint32_t checksum;
  };

  struct Image {
    Page page;
    base::ByteView bytes;  // Stored without its trailing zeros.
  };

  uint64_t sequence = 0;
  std::vector<Voucher> vouchers{};
  std::vector<Image> images{};

  // The most that `encode` can return.
  static uint64_t size_bound(size_t vouchers, size_t images, uint32_t block_size);

  // Padded to the journal's alignment.
  base::Bytes encode(uint64_t disk_id) const;

  struct Decoded;

  // Empty unless `bytes` starts with a whole record of this disk. Images point into `bytes`.
  static std::optional<Decoded> decode(base::ByteView bytes, uint64_t disk_id);
};

struct JournalRecord::Decoded {
  JournalRecord record;
  size_t padded_size;
};

}  // namespace fossil
