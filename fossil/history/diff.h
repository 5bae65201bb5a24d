#pragma once

#include "fossil/filesystem/file_system.h"

namespace fossil {

struct Difference {
  // A file is modified if its type, contents, mode, owners or attributes are; times do not count.
  enum class Kind : char { added = '+', removed = '-', modified = 'M' };

  Kind kind;
  std::string path;  // From the two tops, or "." if those are files.
};

// Reports each difference, directory by directory in the order of names, until `report` returns
// false. What the two share is never read. The modes of two top directories are not compared.
void diff(FileSystem& file_system, const NodePointer& before, const NodePointer& after,
          const std::function<bool(const Difference&)>& report);

}  // namespace fossil
