#pragma once

#include <string>

#include "fossil/file/files.h"

namespace fossil {

// A path from `top` to the file with that identity. Nothing records where a file is, so this lists
// the one tree that can hold it, as far as the user may. Throws `not_found`.
std::string search_for_identity(Files& files, const User& user, const Handle& top,
                                uint64_t identity);

}  // namespace fossil
