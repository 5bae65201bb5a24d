#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace base {

enum class Network { tcp, tls, unix_socket };

// Where to listen or dial.
struct Address {
  // The host that listens on every interface.
  static constexpr std::string_view kAnyHost = "*";

  Network network = Network::tcp;
  std::string name{};  // The host, or the socket's path.
  uint16_t port = 0;   // A listener given 0 picks a free one.

  // "tcp!host!port", "tls!host!port", "unix!path", "host:port", "[IPv6]:port" or a socket's path.
  // A port is a number, "9fs", "9p" or "venti". Throws `usage`.
  static Address parse(std::string_view text);

  static Address tcp(std::string host, uint16_t port);
  static Address unix_socket(std::string path);

  // The dial string, which `parse` reads back.
  std::string to_string() const;

  // Whether it is certain that no other machine can reach it.
  bool is_local() const;

  bool operator==(const Address&) const = default;
};

}  // namespace base
