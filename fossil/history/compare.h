#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

// Comparing streams by their pointers, at a cost that follows what differs. A block on the disk
// equals its copy in Venti, and no leaf is read from Venti.

// Rising, and at most `most` of them. Those that only the longer stream has count too. Nothing if
// the two are cut into blocks differently.
std::optional<std::vector<uint64_t>> differing_leaves(Volume& volume, const Source& left,
                                                      const Source& right, size_t most = SIZE_MAX);

// Of two files that are no directories.
bool have_same_contents(FileSystem& file_system, const NodePointer& left, const NodePointer& right);

}  // namespace fossil
