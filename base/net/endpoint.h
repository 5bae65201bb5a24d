#pragma once

#include <sys/socket.h>

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "base/descriptor.h"
#include "base/net/address.h"

namespace base {

// An address as the kernel takes it. Calls that fail leave the reason in errno.
class Endpoint {
 public:
  Endpoint(const void* address, socklen_t size);

  // Nothing if the path is too long for the kernel.
  static std::optional<Endpoint> of_path(std::string_view path);

  int family() const { return storage_.ss_family; }

  // `flags` are those of socket(2).
  Descriptor open_socket(int flags = 0) const;

  bool connect(const Descriptor& socket) const;
  bool bind_and_listen(const Descriptor& socket) const;

 private:
  sockaddr_storage storage_{};
  socklen_t size_;
};

// The endpoints of a TCP address, in the order to try them. Throws `unavailable`.
std::vector<Endpoint> resolve(const Address& address);

uint16_t bound_port(const Descriptor& socket);

// For options that a socket can do without, so failures are ignored.
int get_option(const Descriptor& socket, int level, int name);
void set_option(const Descriptor& socket, int level, int name, int value);

}  // namespace base
