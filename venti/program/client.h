#pragma once

#include <memory>
#include <optional>
#include <string>

#include "base/command_line.h"
#include "venti/store.h"

// What the subcommands that talk to a server share.

namespace venti {

// -h ADDR
void add_host_option(base::Subcommand& command, std::optional<std::string>& host);

// The server at `host`, else at $venti, else on this machine. Throws `unavailable` if nobody is
// there. Nothing written is known to be stored until `sync` has returned.
std::unique_ptr<Store> connect(const std::optional<std::string>& host);

}  // namespace venti
