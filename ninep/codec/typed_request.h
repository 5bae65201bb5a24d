#pragma once

#include <span>
#include <string>

#include "ninep/codec/messages.h"

namespace ninep {

// A request of 9P2000 as it is typed to Plan 9's 9pcon(8), such as "Twalk 0 1 active". There is at
// least one word. The data of a write is a view of `words`. Throws `usage`.
Request parse_request(std::span<const std::string> words);

}  // namespace ninep
