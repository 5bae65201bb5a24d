#pragma once

#include "fossil/filesystem/file_system.h"
#include "fossil/repair/repair.h"

namespace fossil {

// Makes the hard links of /active and their files match: a name whose file is gone goes too, a file
// without a name goes to lost+found, and counts are set right.
// Writers must be halted, and the directories mended.
void mend_links(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
