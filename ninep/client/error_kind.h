#pragma once

#include <string_view>

#include "base/error.h"

namespace ninep {

// 9P2000 errors are only text. This knows the usual wordings of Plan 9 and Unix, and answers
// `invalid` for any other.
base::ErrorKind guess_error_kind(std::string_view message);

}  // namespace ninep
