#pragma once

#include "venti/store/check/entry_cursor.h"
#include "venti/store/engine/lost_list.h"

namespace venti::check {

// Drops from `lost` the blocks that have a sound copy after all, and takes the whole scores of the
// others from the blocks that point at them. It reads no other data blocks.
void review_losses(base::Device& data, EntryCursor entries, engine::LostBlocks& lost);

}  // namespace venti::check
