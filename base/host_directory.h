#pragma once

#include <sys/types.h>

#include <memory>
#include <string>
#include <vector>

namespace base {

// A directory on the way down a tree of the host. Most of those far above the deepest are closed,
// and opened again when they are next used, so that 4,096 levels take 128 descriptors.
// Not thread-safe.
class HostDirectory {
 public:
  // The current directory, in which a name may be a path. It cannot be listed.
  HostDirectory() = default;

  // Links in this one path are the user's, and followed.
  static HostDirectory open(const std::string& path);

  // The subdirectory `name`, which may not be a link.
  HostDirectory enter(const std::string& name) const;

  // Good until a directory far below is entered. Throws if another has taken this one's place.
  int descriptor() const;

  dev_t device() const;

  // Sorted, without "." and "..".
  std::vector<std::string> list() const;

  // For messages.
  std::string path() const;

 private:
  struct Level;

  explicit HostDirectory(std::shared_ptr<Level> level) : level_(std::move(level)) {}

  std::shared_ptr<Level> level_;
};

}  // namespace base
