#pragma once

#include <memory>
#include <string>

#include "base/device.h"

namespace base {

enum class Access {
  read,
  write,
  create,          // As `write`, but first makes the file, private to its owner, if it is missing.
  create_derived,  // The same for a file that can be made again, and so may be deleted while open.
};

// Opens a regular file or a block device. A writer holds it alone: a second one gets `busy`.
std::unique_ptr<Device> open_file_device(const std::string& path, Access access);

// A nameless file in `folder` that goes when this does, so its barriers do nothing.
std::unique_ptr<Device> open_scratch_device(const std::string& folder);

// Makes the creation, removal or renaming of `path` durable.
void sync_parent_directory(const std::string& path);

void rename_durably(const std::string& from, const std::string& to);

}  // namespace base
