#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string_view>

#include "base/bytes.h"

// Reading and writing the host's files in time that follows their data, not their length.
namespace base {

using PlacedByteSink = std::function<void(uint64_t offset, ByteView)>;

bool has_holes(const struct stat& status);

struct ReadingPlan {
  MutableByteView buffer;
  bool skips_holes = false;  // Only for a regular file that is still at its start.
  size_t alignment = 1;      // Of each piece's offset. It must divide the buffer's size.
};

// Passes on the pieces of a file by rising offset, and returns its length.
uint64_t read_pieces(int descriptor, const ReadingPlan& plan, std::string_view path,
                     const PlacedByteSink& consume);

// Passes on `bytes`, which belong at `offset`, without the pages that hold only zeros.
void drop_zero_pages(uint64_t offset, ByteView bytes, const PlacedByteSink& consume);

}  // namespace base
