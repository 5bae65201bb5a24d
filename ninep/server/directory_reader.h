#pragma once

#include <cstdint>

#include "ninep/file.h"

namespace ninep {

// Turns reads at byte offsets into listings from cursors. It holds only a position, so it is cheap
// to copy. Not thread-safe.
class DirectoryReader {
 public:
  // Fills `buffer` with whole entries, and returns their size. `offset` is 0 or where the last read
  // ended. If this throws, the position stays.
  size_t read(File& directory, base::Wait wait, uint64_t offset, base::MutableByteView buffer);

 private:
  struct Filled {
    size_t size = 0;
    uint64_t cursor = 0;
    bool out_of_room = false;
  };

  static void fill(File& directory, base::Wait wait, base::MutableByteView buffer, Filled& filled);

  uint64_t offset_ = 0;
  uint64_t cursor_ = 0;
  size_t unused_bytes_ = 0;  // Of the last read's buffer.
};

}  // namespace ninep
