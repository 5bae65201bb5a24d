#pragma once

#include <string>

#include "tests/venti/blocks.h"

namespace tests {

// Writes a root above one file made of `leaves`, and returns its score. Its entry has vac's stray
// local flag.
venti::Score write_tree(venti::Store& store, const Blocks& leaves,
                        const venti::Score& previous = {}, const std::string& name = "tree");

}  // namespace tests
