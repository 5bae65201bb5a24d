#pragma once

#include "ninep/server/operation.h"

namespace ninep {

// `perform`, for the requests that our own dialect adds.
Reply perform_extended(Operation& operation, Service& service, base::Wait wait);

}  // namespace ninep
