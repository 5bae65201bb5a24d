#pragma once

#include <optional>
#include <string_view>

#include "fossil/space/space.h"
#include "venti/vac/dir_entry.h"

namespace fossil {

// /active, /archive or /snapshot, as one epoch has it.
struct EpochTree {
  venti::DirEntry info;
  Entry content;
  Entry metadata;
};

// By name, since a repair may have moved it to other slots. `root_block` is on the disk, or is the
// top of an archive.
std::optional<EpochTree> find_tree(Space& space, const Pointer& root_block, std::string_view name);

// The same from an entry of the root block.
std::optional<EpochTree> find_tree(Space& space, const Entry& top, std::string_view name);

}  // namespace fossil
