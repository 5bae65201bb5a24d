#pragma once

#include <sys/stat.h>

#include <filesystem>
#include <map>
#include <set>
#include <string>

#include "base/host_directory.h"
#include "base/host_file.h"
#include "base/net/address.h"

namespace venti {

// What belongs to the server that a copy is written to: its directory, its store and its mounts.
// Reading those would chase the copy's own writes. They are known by device and inode, so under
// any path. Not thread-safe.
class ServerFiles {
 public:
  // A data directory of fossilfs.
  void add_directory(const std::filesystem::path& path);

  // Adds none of the open files of a process that is no server of ours, such as a tunnel.
  void add_listener(const base::Address& address);

  bool has_file(const struct stat& status) const;

  // The same for the file `name` that a walk meets in `parent`, where it may enter a mount.
  bool has(const base::HostDirectory& parent, const std::string& name,
           const struct stat& status) const;

  static std::string warning_for(const std::string& path);

 private:
  void add_process(pid_t process);
  void add_file(const std::filesystem::path& path);
  void add_store(const std::filesystem::path& path);
  bool add_if_servers(const std::filesystem::path& folder);
  bool is_mount(int directory, const std::string& name, dev_t device) const;

  std::set<base::FileId> files_;
  std::set<std::string> processes_;  // As their mounts name them.
  mutable std::map<dev_t, bool> mounts_;
};

}  // namespace venti
