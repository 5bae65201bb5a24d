#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace ninep::fuse {

// Our mounts are of the type "fuse." and this.
constexpr std::string_view kSubtype = "fossilfs";

struct Mounted {
  std::string device;  // "major:minor"
  std::string type;
};

// The topmost mount at a canonical path. It asks nothing of the mount itself.
std::optional<Mounted> mounted_at(const std::string& path);

// Throws, with the cure, unless this process can mount through FUSE.
void require_fuse();

// Sees that `path` is an empty directory with nothing mounted on it, and returns its canonical
// form.
std::string prepare_mount_point(const std::string& path);

}  // namespace ninep::fuse
