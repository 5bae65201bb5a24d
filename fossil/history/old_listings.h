#pragma once

#include "fossil/file/file_tree.h"

namespace fossil {

// The epoch of each snapshot has a copy of /archive, which no path shows. This empties whatever
// those copies have in Venti that /archive itself no longer has, so that they keep nothing alive.
// Nothing else may be writing.
void empty_old_listings(Volume& volume, FileTree& tree);

}  // namespace fossil
