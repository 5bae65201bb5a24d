#include "venti/net/address.h"

#include <filesystem>

#include "base/error.h"

namespace venti {

base::Address parse_venti_address(std::string_view text) {
  const std::string_view network = text.starts_with("tls!") ? "tls!" : "tcp!";
  const bool is_dial_string = text.starts_with(network);
  const std::string_view host = text.substr(is_dial_string ? network.size() : 0);
  // A bare number is a port whose host was forgotten.
  const bool is_number = host.find_first_not_of("0123456789") == std::string_view::npos;
  const bool has_port = !is_dial_string && host.find(':') != std::string_view::npos &&
                        !(host.starts_with('[') && host.ends_with(']'));
  if (is_number || has_port || host.find_first_of("!/") != std::string_view::npos) {
    base::Address address = base::Address::parse(text);
    std::error_code ignored;
    if (address.network == base::Network::unix_socket &&
        std::filesystem::is_directory(address.name, ignored)) {
      base::fail(base::ErrorKind::usage,
                 "{} is a folder, not a socket; venti serve FOLDER --listen SOCKET makes one",
                 address.name);
    }
    return address;
  }
  return base::Address::parse(std::string(network) + std::string(host) + "!venti");
}

}  // namespace venti
