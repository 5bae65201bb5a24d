#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "base/log.h"
#include "base/net/socket.h"
#include "fossil/program/mount_options.h"

namespace fossil {

// Mounts the server that `dial` reaches, tells `on_mounted` its name, and returns once a signal has
// stopped the mount or it has been unmounted.
void mount_until_stopped(const std::function<base::Socket()>& dial, MountOptions options,
                         base::Log& log, const std::function<void(const std::string&)>& on_mounted);

// The name under which mount(8) runs this program, and what it then does. Returns the exit status.
constexpr std::string_view kMountProgramName = "mount.fuse.fossilfs";
int run_as_mount_program(const std::vector<std::string>& words);

}  // namespace fossil
