#pragma once

#include "ninep/server/operation.h"

namespace ninep {

// `perform`, for the requests that 9P2000.L adds.
Reply perform_posix(Operation& operation, base::Wait wait);

// For a file that was opened with the flags of an lopen.
FidState opened_fid(const File::Found& found, uint32_t flags);

// Stores what was written to a fid of Txattrcreate's.
void commit_attribute(const FidState& fid, base::Wait wait);

}  // namespace ninep
