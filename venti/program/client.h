#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/command_line.h"
#include "base/net/address.h"
#include "venti/store.h"

// What the subcommands that talk to a server share.

namespace venti {

// -h ADDR
void add_host_option(base::Subcommand& command, std::optional<std::string>& host);

// `host`, else $venti, else the usual port on this machine.
base::Address server_address(const std::optional<std::string>& host);

// The server at that address. Throws `unavailable` if nobody is there. Nothing written is known to
// be stored until `sync` has returned.
std::unique_ptr<Store> connect(const std::optional<std::string>& host);

}  // namespace venti
