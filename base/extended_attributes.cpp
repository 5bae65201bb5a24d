#include "base/extended_attributes.h"

#include <fcntl.h>
#include <linux/limits.h>
#include <sys/xattr.h>

#include <cerrno>

#include "base/error.h"

namespace base {
namespace {

// These calls have no form that starts from a directory.
std::string path_from(int directory, const std::string& name) {
  return directory == AT_FDCWD ? name : fmt::format("/proc/self/fd/{}/{}", directory, name);
}

ssize_t list_attribute_names(int directory, const std::string& name, bool follow,
                             std::string& names) {
  if (name.empty()) {
    return ::flistxattr(directory, names.data(), names.size());
  }
  const auto list = follow ? ::listxattr : ::llistxattr;
  return list(path_from(directory, name).c_str(), names.data(), names.size());
}

// Leaves errno if it gives nothing.
std::optional<std::string> get_attribute_value(int directory, const std::string& name, bool follow,
                                               const char* attribute) {
  const std::string path = path_from(directory, name);
  const auto get = follow ? ::getxattr : ::lgetxattr;
  std::string value(XATTR_SIZE_MAX, '\0');
  const ssize_t size = name.empty() ? ::fgetxattr(directory, attribute, value.data(), value.size())
                                    : get(path.c_str(), attribute, value.data(), value.size());
  return size < 0 ? std::nullopt : std::optional(value.substr(0, size));
}

}  // namespace

AttributeValues read_extended_attributes(int directory, const std::string& name, bool follow) {
  const std::string shown = name.empty() ? "the file" : name;
  std::string names;
  const ssize_t needed = list_attribute_names(directory, name, follow, names);
  if (needed == 0 || (needed < 0 && errno == ENOTSUP)) {
    return {};
  }
  names.resize(XATTR_LIST_MAX);
  const ssize_t length = list_attribute_names(directory, name, follow, names);
  if (length < 0) {
    fail_system("cannot list the attributes of", shown);
  }
  AttributeValues attributes;
  for (size_t start = 0; start < static_cast<size_t>(length); start = names.find('\0', start) + 1) {
    if (auto value = get_attribute_value(directory, name, follow, &names[start])) {
      attributes[&names[start]] = std::move(*value);
    } else if (errno != ENODATA) {
      fail_system("cannot read an attribute of", shown);
    }
  }
  return attributes;
}

std::optional<std::string> find_extended_attribute(int directory, const std::string& name,
                                                   const std::string& attribute) {
  return get_attribute_value(directory, name, false, attribute.c_str());
}

void write_extended_attribute(int directory, const std::string& name, const std::string& attribute,
                              const std::string& value) {
  const std::string path = path_from(directory, name);
  const int result =
      name.empty() ? ::fsetxattr(directory, attribute.c_str(), value.data(), value.size(), 0)
                   : ::lsetxattr(path.c_str(), attribute.c_str(), value.data(), value.size(), 0);
  // ext4 says this of a few KiB, on a disk with room to spare.
  if (result != 0 && errno == ENOSPC) {
    fail(ErrorKind::too_large, "cannot set the attribute {}: there is no room for it", attribute);
  }
  if (result != 0) {
    fail_system("cannot set the attribute", attribute);
  }
}

void remove_extended_attribute(int directory, const std::string& name,
                               const std::string& attribute) {
  const std::string path = path_from(directory, name);
  const int result = name.empty() ? ::fremovexattr(directory, attribute.c_str())
                                  : ::lremovexattr(path.c_str(), attribute.c_str());
  if (result != 0 && errno != ENODATA && errno != ENOTSUP) {
    fail_system("cannot remove the attribute", attribute);
  }
}

}  // namespace base
