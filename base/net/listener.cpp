#include "base/net/listener.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

#include <cerrno>
#include <system_error>

#include "base/net/endpoint.h"

namespace base {
namespace {

constexpr std::chrono::milliseconds kRetryDelay{50};
constexpr std::chrono::seconds kHandshakeTimeout{10};
constexpr size_t kMostHandshakes = 256;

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
  if (address_.network == Network::tls) {
    credentials_ = TlsCredentials::load();
  }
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
  thread_.run([this] {
    watch_.reset();
    handshakes_.clear();
  });
}

void Listener::accept() {
  Descriptor client(::accept4(socket().get(), nullptr, nullptr, SOCK_CLOEXEC));
  if (client.valid() && credentials_) {
    begin_handshake({std::move(client), address_.to_string()});
  } else if (client.valid()) {
    hand_over({std::move(client), address_.to_string()});
  } else if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
    warn_once(std::generic_category().message(errno));
    // The socket is still readable, so watching it again at once would spin.
    watch_->await_time(kRetryDelay);
    return;
  }
  watch_->await_readable();
}

// The oldest gives way, so that silent strangers cannot shut others out.
void Listener::begin_handshake(Socket client) {
  if (handshakes_.size() == kMostHandshakes) {
    handshakes_.pop_front();
  }
  client.start_tls(*credentials_, std::nullopt);
  const auto handshake = handshakes_.emplace(handshakes_.end(), std::move(client));
  handshake->watch.emplace(
      thread_, handshake->socket.descriptor(),
      [this, handshake](Watch::Event event) { continue_handshake(handshake, event); });
  handshake->watch->await_time(kHandshakeTimeout);
  handshake->watch->await_readable();
}

void Listener::continue_handshake(std::list<Handshake>::iterator handshake, Watch::Event event) {
  try {
    if (event == Watch::Event::time_passed) {
      fail(ErrorKind::unavailable, "its TLS handshake took too long");
    }
    const int events = handshake->socket.continue_handshake();
    if (events != 0) {
      events == POLLIN ? handshake->watch->await_readable() : handshake->watch->await_writable();
      return;
    }
    handshake->watch.reset();
    hand_over(std::move(handshake->socket));
  } catch (const Error& error) {
    warn_once(error.what());
  }
  handshakes_.erase(handshake);
}

void Listener::hand_over(Socket client) {
  try {
    accepted_(std::move(client));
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
