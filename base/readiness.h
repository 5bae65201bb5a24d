#pragma once

#include "base/log.h"

namespace base {

// Tells the service manager that started this server, if one asks through $NOTIFY_SOCKET, that it
// is serving.
void announce_readiness(Log& log);

}  // namespace base
