#include "base/net/endpoint.h"

#include <netdb.h>
#include <netinet/in.h>
#include <sys/un.h>

#include <cerrno>
#include <cstring>
#include <memory>
#include <string>

#include "base/error.h"

namespace base {

Endpoint::Endpoint(const void* address, socklen_t size) : size_(size) {
  std::memcpy(&storage_, address, size);
}

std::optional<Endpoint> Endpoint::of_path(std::string_view path) {
  sockaddr_un address{};
  if (path.size() >= sizeof address.sun_path) {
    return std::nullopt;
  }
  address.sun_family = AF_UNIX;
  path.copy(address.sun_path, path.size());
  return Endpoint(&address, sizeof address);
}

Descriptor Endpoint::open_socket(int flags) const {
  return Descriptor(::socket(family(), SOCK_STREAM | SOCK_CLOEXEC | flags, 0));
}

bool Endpoint::connect(const Descriptor& socket) const {
  const auto* address = reinterpret_cast<const sockaddr*>(&storage_);
  return TEMP_FAILURE_RETRY(::connect(socket.get(), address, size_)) == 0;
}

bool Endpoint::bind_and_listen(const Descriptor& socket) const {
  const auto* address = reinterpret_cast<const sockaddr*>(&storage_);
  return ::bind(socket.get(), address, size_) == 0 && ::listen(socket.get(), SOMAXCONN) == 0;
}

std::vector<Endpoint> resolve(const Address& address) {
  const bool any_host = address.name == Address::kAnyHost;
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICSERV | AI_PASSIVE;
  addrinfo* first = nullptr;
  const int result = ::getaddrinfo(any_host ? nullptr : address.name.c_str(),
                                   std::to_string(address.port).c_str(), &hints, &first);
  if (result != 0) {
    fail(ErrorKind::unavailable, "cannot find the host of {}: {}", address.to_string(),
         ::gai_strerror(result));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(first, ::freeaddrinfo);
  // IPv6's wildcard takes IPv4 too. For a named host, IPv4 is what every 9P client can dial.
  const int preferred = any_host ? AF_INET6 : AF_INET;
  std::vector<Endpoint> endpoints;
  ptrdiff_t preferred_count = 0;
  for (const addrinfo* entry = first; entry != nullptr; entry = entry->ai_next) {
    const auto position =
        entry->ai_family == preferred ? endpoints.begin() + preferred_count++ : endpoints.end();
    endpoints.emplace(position, entry->ai_addr, entry->ai_addrlen);
  }
  return endpoints;
}

uint16_t bound_port(const Descriptor& socket) {
  // The port lies at the same offset in both families.
  sockaddr_in6 address{};
  socklen_t size = sizeof address;
  if (::getsockname(socket.get(), reinterpret_cast<sockaddr*>(&address), &size) != 0) {
    fail_system("cannot find the port of", "a listener");
  }
  return ntohs(address.sin6_port);
}

int get_option(const Descriptor& socket, int level, int name) {
  int value = 0;
  socklen_t size = sizeof value;
  ::getsockopt(socket.get(), level, name, &value, &size);
  return value;
}

void set_option(const Descriptor& socket, int level, int name, int value) {
  ::setsockopt(socket.get(), level, name, &value, sizeof value);
}

}  // namespace base
