#pragma once

#include "fossil/file/node.h"

namespace fossil {

// If the start of `file` must come from Venti, asks for up to `most` blocks of the files that
// follow it in its directory. They come in the same round trips, and whoever copies a tree reads
// them next.
void read_ahead_across_files(Space& space, const Node& file, const Entry& content, uint64_t most);

}  // namespace fossil
