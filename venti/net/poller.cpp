#include "venti/net/poller.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <system_error>

#include "base/net/endpoint.h"
#include "base/net/socket_file.h"

namespace venti::net {
namespace {

int poll_timeout_ms(std::optional<Deadline> deadline) {
  if (!deadline) {
    return -1;
  }
  const auto left =
      std::chrono::ceil<std::chrono::milliseconds>(*deadline - Deadline::clock::now());
  return static_cast<int>(std::clamp<int64_t>(left.count(), 0, INT_MAX));
}

}  // namespace

Poller::Poller() : event_(::eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) {
  if (!event_.valid()) {
    base::fail_system("cannot make", "an event descriptor");
  }
}

void Poller::wake() const {
  ::eventfd_write(event_.get(), 1);
}

void Poller::cancel() {
  cancelled_ = true;
  wake();
}

int Poller::await(int descriptor, int events, std::optional<Deadline> deadline) const {
  if (cancelled_) {
    base::fail(base::ErrorKind::unavailable, "the wait was cancelled");
  }
  std::array<pollfd, 2> watched{
      {{descriptor, static_cast<short>(events), 0}, {event_.get(), POLLIN, 0}}};
  if (::poll(watched.data(), watched.size(), poll_timeout_ms(deadline)) < 0 && errno != EINTR) {
    base::fail_system("cannot wait for", "a socket");
  }
  if (watched[1].revents != 0) {
    eventfd_t wakes = 0;
    ::eventfd_read(event_.get(), &wakes);
  }
  return watched[0].revents;
}

// Returns an errno value, or zero.
int Poller::await_connection(const base::Descriptor& socket, Deadline deadline) const {
  while (await(socket.get(), POLLOUT, deadline) == 0) {
    if (Deadline::clock::now() >= deadline) {
      return ETIMEDOUT;
    }
  }
  return base::get_option(socket, SOL_SOCKET, SO_ERROR);
}

base::Socket Poller::dial(const base::Address& address, Deadline deadline) const {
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
      failure = begun ? await_connection(socket, attempt_deadline) : errno;
      if (failure == 0) {
        return {std::move(socket), address.to_string()};
      }
    }
  }
  base::fail(base::ErrorKind::unavailable, "cannot connect to {}: {}", address.to_string(),
             std::generic_category().message(failure));
}

}  // namespace venti::net
