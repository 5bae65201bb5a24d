#pragma once

#include <fcntl.h>
#include <sys/stat.h>

#include <string>

#include "base/clock.h"
#include "base/descriptor.h"
#include "base/error.h"
#include "base/extended_attributes.h"
#include "base/host_directory.h"

namespace fossil {

// One of the host's files, named from a directory so that paths of any length work.
struct LocalFile {
  base::HostDirectory directory;
  std::string name;
  struct stat status{};
  base::AttributeValues extended{};

  // A link that the user names is followed; one within a tree is copied.
  bool is_operand() const { return directory.descriptor() == AT_FDCWD; }

  bool examine() {
    return ::fstatat(directory.descriptor(), name.c_str(), &status, AT_SYMLINK_NOFOLLOW) == 0;
  }

  base::Descriptor open(int flags, const std::string& path) const {
    flags |= O_RDONLY | O_CLOEXEC | (is_operand() ? 0 : O_NOFOLLOW);
    base::Descriptor opened(::openat(directory.descriptor(), name.c_str(), flags));
    if (!opened.valid()) {
      base::fail_system("cannot open", path);
    }
    return opened;
  }

  base::HostDirectory enter() const {
    return is_operand() ? base::HostDirectory::open(name) : directory.enter(name);
  }
};

inline base::Timestamp timestamp_from_host(const timespec& time) {
  return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)};
}

}  // namespace fossil
