#pragma once

#include <string>

namespace fossil {

// The path of a service's socket where plan9port's programs look for it: in $NAMESPACE, or else in
// /tmp/ns.USER.DISPLAY. It makes that directory, and refuses one that others could tamper with.
std::string service_path(const std::string& name);

}  // namespace fossil
