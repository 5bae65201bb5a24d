#pragma once

#include <span>
#include <string>

#include "ninep/codec/messages.h"

namespace ninep {

// Messages for people, in the words of Plan 9's fcall(2) and 9pcon(8).

// Such as "walk", for the type of a request or of its reply.
std::string_view message_name(uint8_t type);

// One printable line.
std::string describe(uint16_t tag, const Request& request);
std::string describe(uint16_t tag, const Reply& reply);

// A request of 9P2000, such as "Twalk 0 1 active". The data of a write is a view of `words`.
// Throws `usage`.
Request parse_request(std::span<const std::string> words);

}  // namespace ninep
