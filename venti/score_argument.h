#pragma once

#include <string>

#include "venti/score.h"

namespace venti {

// A score as users give it: forty hex digits in either case, with or without a label such as
// "vac:", or the name of a file that holds one, however an editor saved it. Throws `usage`.
Score score_argument(const std::string& argument);

}  // namespace venti
