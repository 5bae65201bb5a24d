#pragma once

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

}  // namespace fossil
