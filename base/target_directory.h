#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "base/descriptor.h"
#include "base/file_attributes.h"
#include "base/holes.h"
#include "base/host_directory.h"

namespace base {

// A directory of the host that an untrusted tree is unpacked into. No name leads out of it and no
// symbolic link within it is followed. A file that is replaced stays until its successor is whole.
class TargetDirectory {
 public:
  // Makes `path` and its parents if need be. Links in this one path are the user's, and followed.
  static TargetDirectory make(const std::string& path);

  // The subdirectory `name`, made or made writable if need be.
  TargetDirectory enter(const std::string& name) const;

  struct stat status() const;

  // For when everything is in it.
  void finish(const FileAttributes& attributes) const;

  // `produce` gives pieces by rising offset, and returns the length. The rest becomes holes, and so
  // do pages of zeros.
  void put_file(const std::string& name, const FileAttributes& attributes,
                const std::function<uint64_t(const PlacedByteSink&)>& produce) const;

  // Another name for the file at `path` below `top`.
  void put_link(const std::string& name, const TargetDirectory& top, const std::string& path) const;

  void put_symlink(const std::string& name, const std::string& target,
                   const FileAttributes& attributes) const;

  // A device, a fifo or a socket: `type` is its S_IFMT bits.
  void put_special(const std::string& name, uint32_t type, uint64_t device,
                   const FileAttributes& attributes) const;

  // For reading. Invalid unless `path` leads to a regular file through no link.
  Descriptor open_file(const std::string& path) const;

 private:
  explicit TargetDirectory(HostDirectory directory) : directory_(std::move(directory)) {}

  // The directory that holds the last of `names`. Invalid unless they lead to it through no link.
  Descriptor find_parent(const std::vector<std::string>& names) const;

  // `create` makes a file of the name it is given, or returns false and leaves errno.
  void put(const std::string& name, const std::function<bool(const std::string&)>& create,
           const std::function<void(const std::string&)>& fill) const;

  std::string path_of(const std::string& name) const { return directory_.path() + "/" + name; }

  HostDirectory directory_;
};

// Throws `invalid` for an empty name, "." and "..", and one with a slash or a NUL.
void require_plain_name(const std::string& name);

}  // namespace base
