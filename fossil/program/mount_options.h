#pragma once

#include <optional>
#include <string>

#include "ninep/fuse/mount.h"

namespace fossil {

// What -o says, as mount(8) and /etc/fstab write it.
struct MountOptions {
  ninep::MountSettings settings{};
  std::optional<std::string> tls_directory{};

  // Adds a list with commas. Throws `usage` for an unknown option, unless `is_sloppy`.
  void add(const std::string& list, bool is_sloppy = false);
};

}  // namespace fossil
