#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

// Brings a surveyed disk under our rules, which free blocks sooner than the original's and so need
// exact labels: lists the epochs that its snapshots and waiting archives need, removes snapshots
// that have expired, and corrects the labels from the trees. It can be run again if interrupted.
void take_over(FileSystem& file_system, base::Log& log);

}  // namespace fossil
