#include "base/net/listener.h"

#include <netinet/in.h>
#include <sys/socket.h>

#include <cerrno>
#include <system_error>

#include "base/net/endpoint.h"

namespace base {
namespace {

constexpr std::chrono::milliseconds kRetryDelay{50};

Descriptor listen_tcp(const Address& address) {
  const std::string name = address.to_string();
  for (const Endpoint& endpoint : resolve(address)) {
    Descriptor socket = endpoint.open_socket(SOCK_NONBLOCK);
    if (!socket.valid()) {
      continue;
    }
    set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    if (endpoint.family() == AF_INET6) {
      set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    }
    if (endpoint.bind_and_listen(socket)) {
      return socket;
    }
    // With the host's next endpoint, two servers would answer to one name.
    if (errno == EADDRINUSE) {
      break;
    }
  }
  fail_system("cannot listen on", name);
}

}  // namespace

Listener::Listener(EventLoop& loop, Log& log, Address address, std::function<void(Socket)> accepted)
    : thread_(loop.next_thread()),
      log_(log),
      address_(std::move(address)),
      accepted_(std::move(accepted)) {
  if (address_.network == Network::unix_socket) {
    file_.emplace(address_.name);
  } else {
    tcp_socket_ = listen_tcp(address_);
    address_.port = bound_port(tcp_socket_);
  }
  watch_.emplace(thread_, socket().get(), [this](Watch::Event) { accept(); });
  thread_.run([this] { watch_->await_readable(); });
}

Listener::~Listener() {
  thread_.run([this] { watch_.reset(); });
}

void Listener::accept() {
  Descriptor client(::accept4(socket().get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (client.valid()) {
    hand_over(std::move(client));
  } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
    warn_once(std::generic_category().message(errno));
    // The socket is still readable, so watching it again at once would spin.
    watch_->await_time(kRetryDelay);
    return;
  }
  watch_->await_readable();
}

void Listener::hand_over(Descriptor client) {
  try {
    accepted_(Socket(std::move(client), address_.to_string()));
    failing_ = false;
  } catch (const std::exception& error) {
    warn_once(error.what());
  }
}

void Listener::warn_once(std::string_view reason) {
  if (!std::exchange(failing_, true)) {
    log_.warning(fmt::format("cannot accept a client on {}: {}", address_.to_string(), reason));
  }
}

}  // namespace base
