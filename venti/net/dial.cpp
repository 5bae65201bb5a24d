#include "venti/net/dial.h"

#include <poll.h>

#include <cerrno>
#include <system_error>

#include "base/net/endpoint.h"
#include "base/net/socket_file.h"

namespace venti::net {
namespace {

// Returns an errno value, or zero.
int await_connection(const base::Descriptor& socket, base::SocketWaiter& waiter,
                     Deadline deadline) {
  while (waiter.await(socket.get(), POLLOUT, deadline) == 0) {
    if (Deadline::clock::now() >= deadline) {
      return ETIMEDOUT;
    }
  }
  return base::get_option(socket, SOL_SOCKET, SO_ERROR);
}

}  // namespace

base::Socket dial_until(const base::Address& address, base::SocketWaiter& waiter,
                        Deadline deadline) {
  int failure = 0;
  if (address.network == base::Network::unix_socket) {
    base::Descriptor socket = base::connect_to_file(address.name, SOCK_NONBLOCK);
    if (socket.valid()) {
      return {std::move(socket), address.to_string()};
    }
    failure = errno;
  } else {
    const std::vector<base::Endpoint> endpoints = base::resolve(address);
    for (size_t i = 0; i < endpoints.size(); ++i) {
      // An endpoint that stays silent must leave time for the others.
      const Deadline now = Deadline::clock::now();
      const Deadline attempt_deadline =
          now + (deadline - now) / static_cast<int>(endpoints.size() - i);
      base::Descriptor socket = endpoints[i].open_socket(SOCK_NONBLOCK);
      const bool begun = socket.valid() && (endpoints[i].connect(socket) || errno == EINPROGRESS);
      failure = begun ? await_connection(socket, waiter, attempt_deadline) : errno;
      if (failure == 0) {
        return {std::move(socket), address.to_string()};
      }
    }
  }
  base::fail(base::ErrorKind::unavailable, "cannot connect to {}: {}", address.to_string(),
             std::generic_category().message(failure));
}

}  // namespace venti::net
