#pragma once

#include <sys/stat.h>

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/descriptor.h"

namespace base {

struct FileAttributes {
  uint32_t mode = 0;
  std::optional<Timestamp> mtime{};  // Without it, the time of writing stays.
  std::optional<Timestamp> atime{};

  // User and group. A file that cannot be given to them loses its setuid and setgid bits.
  std::optional<std::pair<uint32_t, uint32_t>> owners{};

  // One that cannot be set is passed to `on_loss`, and the file stays.
  std::map<std::string, std::string> extended{};
  std::function<void(const Error&)> on_loss{};
};

using ByteSink = std::function<void(ByteView)>;
using PlacedByteSink = std::function<void(uint64_t offset, ByteView)>;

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

  // `produce` gives the contents in order. Long runs of zeros become holes.
  void put_file(const std::string& name, const FileAttributes& attributes,
                const std::function<void(const ByteSink&)>& produce) const;

  // `produce` gives the parts that are not holes, by rising offset.
  void put_sparse_file(const std::string& name, const FileAttributes& attributes, uint64_t size,
                       const std::function<void(const PlacedByteSink&)>& produce) const;

  void put_symlink(const std::string& name, const std::string& target,
                   const FileAttributes& attributes) const;

  // A device, a fifo or a socket: `type` is its S_IFMT bits.
  void put_special(const std::string& name, uint32_t type, uint64_t device,
                   const FileAttributes& attributes) const;

  // For reading. Invalid unless `path` leads to a regular file through no link.
  Descriptor open_file(const std::string& path) const;

 private:
  TargetDirectory(Descriptor directory, std::string path)
      : directory_(std::move(directory)), path_(std::move(path)) {}

  void put_regular(const std::string& name, const FileAttributes& attributes,
                   const std::function<void(const Descriptor&)>& write) const;

  // `create` makes a file of the name it is given, or returns false and leaves errno.
  void put(const std::string& name, const std::function<bool(const std::string&)>& create,
           const std::function<void(const std::string&)>& fill) const;

  std::string path_of(const std::string& name) const { return path_ + "/" + name; }

  Descriptor directory_;
  std::string path_;
};

// Throws `invalid` for an empty name, "." and "..", and one with a slash or a NUL.
void require_plain_name(const std::string& name);

}  // namespace base
