#pragma once

#include "fossil/repair/lost_and_found.h"

namespace fossil {

// What the labels say is part of the active tree, but nothing in it leads to.
struct Orphans {
  // Their lengths are guessed: zeros at the end are lost.
  std::vector<Stray> trees;
  std::vector<Address> unreadable;
};

// The pieces of one file are joined in the order of their addresses. Writers must be halted.
Orphans find_orphans(Volume& volume);

// If the root directory cannot be opened, makes it anew, from its own streams if they are among
// the orphans. Returns whether it had to.
bool mend_top(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
