#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// Gives names to what lies under the bad blocks of snapshots and nowhere else. The snapshots
// themselves stay as they are. Writers must be halted, and the labels be right.
void shelve_snapshot_strays(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
