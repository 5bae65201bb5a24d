#pragma once

#include <map>

#include "fossil/repair/strays.h"

namespace fossil {

// What the labels say is part of the active tree, but nothing in it leads to.
struct Orphans {
  // Their lengths are guessed: zeros at the end are lost.
  std::vector<Stray> trees;
  std::vector<Address> unreadable;
};

// The pieces of one file are joined in the order of their addresses. Writers must be halted.
Orphans find_orphans(Volume& volume);

// The same among any blocks. Those that it adds to join pieces belong to `epoch`, if that is given.
Orphans orphans_among(Volume& volume, const std::map<Address, Pointer>& blocks,
                      Epoch epoch = Epoch::none);

// Makes a block that has just been allocated part of that past epoch alone.
void backdate(Space& space, const Pointer& block, Epoch epoch);

}  // namespace fossil
