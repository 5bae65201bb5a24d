#pragma once

#include <string>

#include "ninep/codec/messages.h"

namespace ninep {

// Messages for people, in the words of Plan 9's fcall(2).

// Such as "walk", for the type of a request or of its reply.
std::string_view message_name(uint8_t type);

// One printable line.
std::string describe(uint16_t tag, const Request& request);
std::string describe(uint16_t tag, const Reply& reply);

}  // namespace ninep
