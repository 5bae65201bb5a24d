#pragma once

#include "base/net/event_loop.h"
#include "base/net/socket.h"

namespace venti::net {

using Deadline = base::SocketWaiter::Deadline;

// As base::dial, but it gives up at `deadline`, or once `waiter` is cancelled. Looking up a name
// cannot be interrupted.
base::Socket dial_until(const base::Address& address, base::SocketWaiter& waiter,
                        Deadline deadline);

}  // namespace venti::net
