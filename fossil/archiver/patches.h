#pragma once

#include <vector>

#include "fossil/cache/volume.h"
#include "fossil/disk/entry.h"

namespace fossil {

// What the disk may forget once Venti durably holds `child` under `score`.
struct Patch {
  Pointer parent;
  Pointer child;
  venti::Score score;
  uint32_t slot = 0;

  // Whether the parent's pointer becomes the score.
  bool replaces = false;

  // Whether the child, once patched itself, has the very bytes that Venti holds.
  bool identical = false;
};

// Applies patches in order, in transactions of bounded size, freeing the blocks they make needless.
void apply_patches(Volume& volume, const std::vector<Patch>& patches);

}  // namespace fossil
