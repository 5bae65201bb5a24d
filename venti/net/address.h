#pragma once

#include <string_view>

#include "base/net/address.h"

namespace venti {

constexpr std::string_view kDefaultAddress = "tcp!127.0.0.1!17034";

// As base::Address::parse, but a bare host name or "tcp!host" means Venti's own port. So a
// socket's path needs a slash or "unix!".
base::Address parse_venti_address(std::string_view text);

}  // namespace venti
