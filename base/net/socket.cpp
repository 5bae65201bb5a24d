#include "base/net/socket.h"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <system_error>

#include "base/net/endpoint.h"
#include "base/net/socket_file.h"

namespace base {
namespace {

// Returns an invalid descriptor, with the reason in errno, if no endpoint answers.
Descriptor connect_tcp(const Address& address) {
  if (address.name == Address::kAnyHost) {
    fail(ErrorKind::usage, "cannot connect to {}: * is only for listening; name a host",
         address.to_string());
  }
  for (const Endpoint& endpoint : resolve(address)) {
    Descriptor descriptor = endpoint.open_socket();
    if (descriptor.valid() && endpoint.connect(descriptor)) {
      return descriptor;
    }
  }
  return {};
}

// Returns false if the time ran out.
bool await_events(int descriptor, int events, int timeout_ms = -1) {
  pollfd watched{descriptor, static_cast<short>(events), 0};
  return ::poll(&watched, 1, timeout_ms) != 0;
}

std::string describe_remote_end(int descriptor) {
  sockaddr_storage storage{};
  auto* address = reinterpret_cast<sockaddr*>(&storage);
  socklen_t size = sizeof storage;
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (::getpeername(descriptor, address, &size) != 0 ||
      ::getnameinfo(address, size, host.data(), host.size(), port.data(), port.size(),
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0) {
    return "gone";
  }
  return fmt::format("{}!{}", host.data(), port.data());
}

void shake_hands(const Socket& socket) {
  constexpr int kTimeoutMs = 10'000;
  while (const int events = socket.continue_handshake()) {
    if (!await_events(socket.descriptor(), events, kTimeoutMs)) {
      fail(ErrorKind::unavailable, "{} does not answer in TLS", socket.name());
    }
  }
}

}  // namespace

Socket::Socket(Descriptor descriptor, std::string name)
    : descriptor_(std::move(descriptor)), name_(std::move(name)) {
  if (get_option(descriptor_, SOL_SOCKET, SO_DOMAIN) == AF_UNIX) {
    // Unlike TCP's, this buffer does not grow by itself to hold a large message.
    set_option(descriptor_, SOL_SOCKET, SO_SNDBUF, kMiB);
  } else {
    set_option(descriptor_, IPPROTO_TCP, TCP_NODELAY, 1);
    // A peer that has lost power or its link is given up after 90 s, with its files and locks.
    set_option(descriptor_, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(descriptor_, IPPROTO_TCP, TCP_KEEPIDLE, 30);
    set_option(descriptor_, IPPROTO_TCP, TCP_KEEPINTVL, 10);
    set_option(descriptor_, IPPROTO_TCP, TCP_USER_TIMEOUT, 90'000);
  }
}

bool Peer::is_privileged() const {
  return uid && (*uid == 0 || *uid == ::geteuid());
}

Peer Socket::peer() const {
  if (get_option(descriptor_, SOL_SOCKET, SO_DOMAIN) != AF_UNIX) {
    return {describe_remote_end(descriptor()), std::nullopt,
            tls_ ? std::optional(tls_->peer_name()) : std::nullopt};
  }
  ucred credentials{};
  socklen_t size = sizeof credentials;
  if (::getsockopt(descriptor(), SOL_SOCKET, SO_PEERCRED, &credentials, &size) != 0) {
    return {"unknown"};
  }
  return {fmt::format("pid:{}", credentials.pid), credentials.uid};
}

void Socket::start_tls(const TlsCredentials& credentials, const std::optional<std::string>& host) {
  tls_ = std::make_unique<TlsStream>(credentials, descriptor(), name_, host);
}

size_t Socket::receive(MutableByteView buffer) const {
  const std::optional<size_t> count = receive_with(buffer, 0);
  invariant(count.has_value(), "a socket that an event loop has watched is not waited on");
  return *count;
}

void Socket::receive_all(MutableByteView buffer) const {
  while (!buffer.empty()) {
    const size_t count = receive(buffer);
    if (count == 0) {
      fail(ErrorKind::unavailable, "lost the connection to {}: it hung up", name_);
    }
    buffer = buffer.subspan(count);
  }
}

void Socket::send(ByteView head, ByteView tail) const {
  while (!head.empty() || !tail.empty()) {
    const size_t count = send_with(std::array{head, tail}, 0);
    const size_t of_head = std::min(count, head.size());
    head = head.subspan(of_head);
    tail = tail.subspan(count - of_head);
  }
}

std::optional<size_t> Socket::try_receive(MutableByteView buffer) const {
  return receive_with(buffer, MSG_DONTWAIT);
}

size_t Socket::try_send(std::span<const ByteView> parts) const {
  return send_with(parts, MSG_DONTWAIT);
}

bool Socket::has_room() const {
  pollfd watched{descriptor(), POLLOUT, 0};
  return ::poll(&watched, 1, 0) == 1;
}

void Socket::finish_sending() const {
  ::shutdown(descriptor(), SHUT_WR);
}

void Socket::shut_down() const {
  ::shutdown(descriptor(), SHUT_RDWR);
}

std::optional<size_t> Socket::receive_with(MutableByteView buffer, int flags) const {
  while (tls_) {
    const std::optional<size_t> count = tls_->try_receive(buffer);
    if (count || flags == MSG_DONTWAIT) {
      return count;
    }
    await_events(descriptor(), POLLIN);
  }
  const ssize_t count =
      TEMP_FAILURE_RETRY(::recv(descriptor(), buffer.data(), buffer.size(), flags));
  if (count >= 0) {
    return count;
  }
  if (errno != EAGAIN) {
    fail_lost();
  }
  return std::nullopt;
}

size_t Socket::send_with(std::span<const ByteView> parts, int flags) const {
  if (tls_) {
    if (flags != MSG_DONTWAIT) {
      await_events(descriptor(), POLLOUT);
    }
    return tls_->try_send(parts);
  }
  std::array<iovec, kMaxParts> vectors;
  msghdr message{};
  message.msg_iov = vectors.data();
  message.msg_iovlen = std::min(parts.size(), kMaxParts);
  for (size_t i = 0; i < message.msg_iovlen; ++i) {
    vectors[i] = {const_cast<uint8_t*>(parts[i].data()), parts[i].size()};
  }
  const ssize_t count = TEMP_FAILURE_RETRY(::sendmsg(descriptor(), &message, flags | MSG_NOSIGNAL));
  if (count >= 0) {
    return count;
  }
  if (errno != EAGAIN) {
    fail_lost();
  }
  return 0;
}

void Socket::fail_lost() const {
  const std::string reason = std::generic_category().message(errno);
  fail(ErrorKind::unavailable, "lost the connection to {}: {}", name_, reason);
}

Socket dial(const Address& address) {
  std::string name = address.to_string();
  Descriptor descriptor = address.network == Network::unix_socket ? connect_to_file(address.name)
                                                                  : connect_tcp(address);
  if (!descriptor.valid()) {
    const ErrorKind kind = errno == EACCES ? ErrorKind::permission : ErrorKind::unavailable;
    const std::string reason = std::generic_category().message(errno);
    fail(kind, "cannot connect to {}: {}", name, reason);
  }
  Socket socket(std::move(descriptor), std::move(name));
  if (address.network == Network::tls) {
    socket.start_tls(TlsCredentials::load(), address.name);
    shake_hands(socket);
  }
  return socket;
}

std::pair<Socket, Socket> connected_pair() {
  constexpr const char* kName = "a socket pair";
  std::array<int, 2> ends{};
  if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    fail_system("cannot make", kName);
  }
  return {Socket(Descriptor(ends[0]), kName), Socket(Descriptor(ends[1]), kName)};
}

}  // namespace base
