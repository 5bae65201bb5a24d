#pragma once

#include <cstdint>

#include "base/error.h"

// Errors as 9P2000.L carries them: Linux's errno.

namespace ninep {

uint32_t error_number(base::ErrorKind kind);

// A number that no kind has is `device_failed`, so that it is never taken for an answer.
base::ErrorKind kind_of_error_number(uint32_t number);

}  // namespace ninep
