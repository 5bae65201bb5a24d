#pragma once

#include "venti/check/entry_cursor.h"
#include "venti/local/lost_list.h"

namespace venti::check {

// Drops from `lost` the blocks that have a sound copy after all, and takes the whole scores of the
// others from the blocks that point at them. It reads no other data blocks.
void review_losses(base::Device& data, EntryCursor entries, local::LostBlocks& lost);

}  // namespace venti::check
