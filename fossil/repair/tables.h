#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// Empties each page of labels or of our tables that cannot be read, for the trees to fill again,
// and finds the root if the super block is lost. Throws, before it empties any labels, if the trees
// cannot be found.
void mend_tables(FileSystem& file_system, const std::function<venti::Score()>& last_archive,
                 RepairReport& report);

// Throws `damaged` if `mend_tables` would have work to do.
void require_sound_tables(Volume& volume);

// Makes the summaries and the count of blocks agree with the labels.
void recount_blocks(Volume& volume, RepairReport& report);

}  // namespace fossil
