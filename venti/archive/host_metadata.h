#pragma once

#include <sys/stat.h>

#include <map>
#include <string>

#include "venti/vac/dir_entry.h"

// Between the host's metadata and a DirEntry's.
namespace venti {

// Not thread-safe: it remembers the names of users and groups.
class HostMetadata {
 public:
  // All three times are the modification time, so that the same tree always has the same score.
  DirEntry describe(const std::string& name, const struct stat& status);

  // Owners are not restored, so setuid and setgid are kept only where they name this process's own.
  uint32_t host_mode(const DirEntry& info);

 private:
  const std::string& user(uid_t id);
  const std::string& group(gid_t id);

  std::map<uid_t, std::string> users_;
  std::map<gid_t, std::string> groups_;
};

// What an archive holds as a device's content.
std::string device_text(const struct stat& status);

}  // namespace venti
