#pragma once

#include <cstdint>
#include <optional>

#include "base/device.h"
#include "venti/store/engine/record.h"

namespace venti::engine {

// Reads the first `size` bytes of a data file without an index. Moving forward is cheap.
// Failures of the device are thrown, never taken for damage. Not thread-safe.
class Scanner {
 public:
  Scanner(base::Device& data, uint64_t size) : data_(data), size_(size) {}

  // Enough bytes for any record, or all that are left. They hold until the next call.
  base::ByteView bytes_at(uint64_t offset);

  // The offset of the first sound record from `offset` on, or the size if there is none.
  //
  // It tries every byte and believes no length that a score has not confirmed, so neither a
  // damaged header nor a stored piece of another data file can make it skip a record.
  uint64_t find_sound_record(uint64_t offset);

 private:
  base::Device& data_;
  uint64_t size_;
  uint64_t window_offset_ = 0;
  base::Bytes window_;
};

}  // namespace venti::engine
