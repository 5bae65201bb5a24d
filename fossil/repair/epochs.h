#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// Making the table of kept epochs agree with the snapshots that the tree shows.

// Before anything is freed.
void keep_shown_epochs(FileSystem& file_system, RepairReport& report);

// For when a waiting tree may be damaged. The directories in /archive stay.
void drop_waiting_epochs(Volume& volume);

// A snapshot whose directory is lost is found again through the root of its epoch.
void shelve_unshown_epochs(FileSystem& file_system, RepairReport& report);

// Once the tree is whole. It also queues one archive if any directory still waits for one.
void recount_epochs(FileSystem& file_system, RepairReport& report);

}  // namespace fossil
