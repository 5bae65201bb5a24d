#pragma once

#include "fossil/check/block_check.h"

namespace fossil {

// Checks that the names and the entries of each directory on the disk match one to one. Those of
// `in_trees` whose file it finds move to the report, with the file's path.
void check_directories(Volume& volume, TreeProblems& in_trees, CheckReport& report,
                       const CheckObservers& observers);

}  // namespace fossil
