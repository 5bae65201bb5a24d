#include "venti/net/address.h"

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
    return base::Address::parse(text);
  }
  return base::Address::parse(std::string(network) + std::string(host) + "!venti");
}

}  // namespace venti
