#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// Overwrites each damaged local block with the block in its place in some archive, if that has the
// checksum that the disk expects.
void heal_from_archives(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
