#pragma once

#include "base/bytes.h"
#include "venti/score.h"

namespace venti {

// What an archiver stores, under the lost block's type, in place of a block that it could not read:
// the zero score 2,867 times and then "LOST". It must be stored whole, never zero-truncated.
base::ByteView damage_marker();

const Score& damage_marker_score();

// What a reader makes of that score.
base::Error damage_marker_error();

}  // namespace venti
