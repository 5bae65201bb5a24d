#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// If the root directory cannot be opened, makes it anew, from its own streams if they are among
// the orphans. Returns whether it had to.
bool mend_top(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
