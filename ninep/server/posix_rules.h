#pragma once

#include "ninep/server/operation.h"

namespace ninep {

// For the requests that 9P2000.L and our own dialect add: gives the operation its fids and its
// claim, or throws if it breaks a rule. A refusal leaves no claim behind.
void bind_posix(Operation& operation, FidTable& fids);

}  // namespace ninep
