#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "base/net/address.h"

// What the kernel tells of this host's other processes. It tells little of another user's.
namespace base {

// On a Unix socket or a loopback port.
std::optional<pid_t> listening_process(const Address& address);

// Links in /proc to the files and directories that it has opened itself, not inherited.
std::vector<std::string> files_opened_by(pid_t process);

}  // namespace base
