#pragma once

#include "fossil/file/file_tree.h"
#include "venti/store.h"

namespace fossil {

// Writes a vac root for the directory at `path`, whose files must be in Venti already, and returns
// its score once that is durable.
venti::Score write_subtree_root(Volume& volume, FileTree& tree, venti::Store& venti,
                                const std::string& path);

}  // namespace fossil
