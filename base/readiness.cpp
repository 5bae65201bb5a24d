#include "base/readiness.h"

#include <sys/socket.h>
#include <sys/un.h>

#include "base/command_line.h"
#include "base/descriptor.h"
#include "base/error.h"
#include "base/host.h"

namespace base {

// The protocol is one datagram, which is not worth a dependency on libsystemd.
void announce_readiness(std::string_view banner, Log& log) {
  try {
    write_output(banner);
  } catch (const Error& error) {
    log.warning(error.what());
  }
  constexpr std::string_view kReady = "READY=1";
  const std::optional<std::string> name = environment_variable("NOTIFY_SOCKET");
  if (!name) {
    return;
  }
  sockaddr_un address{AF_UNIX, {}};
  const size_t length = name->copy(address.sun_path, sizeof address.sun_path);
  if (name->starts_with('@')) {
    address.sun_path[0] = '\0';
  }
  const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);
  const Descriptor socket(::socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!socket.valid() || ::sendto(socket.get(), kReady.data(), kReady.size(), MSG_NOSIGNAL,
                                  reinterpret_cast<const sockaddr*>(&address), size) < 0) {
    log.warning(
        fmt::format("cannot tell the service manager at {} that the server is ready", *name));
  }
}

}  // namespace base
