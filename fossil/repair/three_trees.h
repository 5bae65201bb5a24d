#pragma once

#include <string_view>
#include <vector>

#include "fossil/repair/repair.h"
#include "fossil/repair/strays.h"

namespace fossil {

// Makes /active, /archive or /snapshot again, whose name is lost. If its streams are among the root
// directory's `strays`, it takes them out and has them as before. Otherwise it is empty.
NodePointer remake_tree(FileSystem& file_system, std::string_view name, std::vector<Stray>& strays,
                        RepairReport& report);

}  // namespace fossil
