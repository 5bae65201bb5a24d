#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

struct Version {
  std::string path;  // The first place where it is seen.
  int64_t modified_seconds = 0;
  uint64_t size = 0;
};

// Each version of a file or a directory in the snapshots, the archives and /active, oldest first.
// `path` is in any of those, or is relative to them.
std::vector<Version> versions_of(FileSystem& file_system, const std::string& path);

}  // namespace fossil
