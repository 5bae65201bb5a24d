#pragma once

#include "base/log.h"

namespace base {

// Says that this server is serving: by `banner` on standard output, and to a service manager that
// asks through $NOTIFY_SOCKET. Neither can fail, so that a server starts even with its log on a
// full disk.
void announce_readiness(std::string_view banner, Log& log);

}  // namespace base
