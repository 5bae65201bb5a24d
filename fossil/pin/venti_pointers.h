#pragma once

#include <set>
#include <stop_token>
#include <vector>

#include "fossil/space/space.h"
#include "venti/store.h"

namespace fossil {

// Where all that can still be read on a disk hangs from.
struct DiskTops {
  std::vector<Pointer> present;  // The tree, and the files that were removed while open.
  std::vector<Pointer> waiting;
  venti::Score last;

  static DiskTops of(Space& space);
};

struct VentiPointers {
  // The top of the last archive, and each of the disk's pointers that is not plainly under it.
  std::vector<venti::BlockName> blocks;
  // Whether some local block could not be read, and so may hide more.
  bool met_damage = false;

  // Takes out those that `venti` lacks, and returns them.
  std::set<venti::BlockName> remove_missing(venti::Store& venti);
};

// It is right only if nothing changes or frees those trees meanwhile.
VentiPointers list_venti_pointers(Volume& volume, venti::Store& venti, const DiskTops& tops,
                                  const std::stop_token& stop = {});

}  // namespace fossil
