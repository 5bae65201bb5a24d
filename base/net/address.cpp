#include "base/net/address.h"

#include <optional>
#include <utility>

#include "base/error.h"
#include "base/text.h"

namespace base {
namespace {

constexpr uint16_t kNinePPort = 564;
constexpr uint16_t kVentiPort = 17034;
constexpr std::string_view kTcpPrefix = "tcp!";
constexpr std::string_view kTlsPrefix = "tls!";
constexpr std::string_view kUnixPrefix = "unix!";
constexpr size_t kNowhere = std::string_view::npos;

[[noreturn]] void reject(std::string_view text, std::string_view reason) {
  fail(ErrorKind::usage,
       "'{}' is not an address: {}; write tcp!HOST!PORT, HOST:PORT, unix!PATH or a socket's path",
       printable(text), reason);
}

uint16_t parse_port(std::string_view text, std::string_view port) {
  if (port == "9fs" || port == "9p") {
    return kNinePPort;
  }
  if (port == "venti") {
    return kVentiPort;
  }
  const std::optional<uint64_t> number = parse_number(port);
  if (!number || *number > UINT16_MAX) {
    reject(text, "its port is not a number up to 65535, 9fs or venti");
  }
  return static_cast<uint16_t>(*number);
}

Address parse_tcp(std::string_view text, std::string_view host_and_port, char separator) {
  const size_t split = host_and_port.rfind(separator);
  if (split == kNowhere) {
    reject(text, "it has no port");
  }
  std::string_view host = host_and_port.substr(0, split);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  } else if (host.find(separator) != kNowhere) {
    reject(text, "it has too many parts");
  }
  if (host.empty()) {
    reject(text, "it has no host (127.0.0.1 is this machine alone, * is every interface)");
  }
  return Address::tcp(std::string(host), parse_port(text, host_and_port.substr(split + 1)));
}

}  // namespace

Address Address::parse(std::string_view text) {
  if (text.empty() || text == kUnixPrefix) {
    reject(text, "it names nothing");
  }
  if (text.find('\0') != kNowhere) {
    reject(text, "it holds a NUL");
  }
  if (text.starts_with(kUnixPrefix)) {
    return unix_socket(std::string(text.substr(kUnixPrefix.size())));
  }
  if (text.starts_with(kTcpPrefix)) {
    return parse_tcp(text, text.substr(kTcpPrefix.size()), '!');
  }
  if (text.starts_with(kTlsPrefix)) {
    Address address = parse_tcp(text, text.substr(kTlsPrefix.size()), '!');
    address.network = Network::tls;
    return address;
  }
  if (text.find('!') < text.find('/') || text.find("://") != kNowhere) {
    reject(text, "its network is not tcp, tls or unix");
  }
  if (text.find('/') == kNowhere && text.find(':') != kNowhere) {
    return parse_tcp(text, text, ':');
  }
  // A bare port or IP address is far likelier a slip than the name of a socket.
  if (text.find_first_not_of("0123456789.") == kNowhere) {
    reject(text, "it needs both a host and a port");
  }
  return unix_socket(std::string(text));
}

Address Address::tcp(std::string host, uint16_t port) {
  return {Network::tcp, std::move(host), port};
}

Address Address::unix_socket(std::string path) {
  return {Network::unix_socket, std::move(path), 0};
}

std::string Address::to_string() const {
  if (network == Network::unix_socket) {
    return fmt::format("{}{}", kUnixPrefix, name);
  }
  return fmt::format("{}{}!{}", network == Network::tls ? kTlsPrefix : kTcpPrefix, name, port);
}

bool Address::is_local() const {
  const bool is_numeric = name.find_first_not_of("0123456789.") == kNowhere;
  return network == Network::unix_socket || name == "localhost" || name == "::1" ||
         (is_numeric && name.starts_with("127."));
}

}  // namespace base
