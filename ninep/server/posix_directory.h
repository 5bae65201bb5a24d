#pragma once

#include <cstdint>
#include <string_view>

#include "ninep/file.h"

// A directory as 9P2000.L shows it.
//
// Linux fails a whole listing at a name of over 255 bytes, which old data may hold. Leaving the
// file out would drop it quietly from every copy, so it goes by an alias of 255 bytes: the start of
// its name, "~" and its qid path.

namespace ninep {

// For Treaddir, or for Tlist.
enum class Listing { plain, with_attributes };

// Fills `buffer` with whole entries, starting with "." and "..", and returns their size. It keeps
// no position: `offset` is 0 or any entry's next_offset, however old.
size_t read_directory(const File::Found& directory, base::Wait wait, uint64_t offset,
                      base::MutableByteView buffer, Listing listing = Listing::plain);

// File::walk, but it knows the aliases.
File::Found look_up(File& directory, base::Wait wait, std::string_view name);

}  // namespace ninep
