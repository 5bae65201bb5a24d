#pragma once

#include <set>

#include "fossil/repair/repair.h"

namespace fossil {

// Makes the names and the entries of each directory on the disk match one to one: a name without an
// entry goes, and an entry without a name goes to lost+found. Snapshots are left as they are.
// Those blocks of such directories that are `missing` from Venti are given up, after a snapshot.
// Writers must be halted, and bad pointers detached.
void mend_directories(FileSystem& file_system, const std::set<venti::BlockName>& missing,
                      RepairReport& report);

}  // namespace fossil
