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

}  // namespace

std::map<std::string, std::string> read_extended_attributes(int directory, const std::string& name,
                                                            bool follow) {
  const std::string path = path_from(directory, name);
  const auto list = follow ? ::listxattr : ::llistxattr;
  const auto get = follow ? ::getxattr : ::lgetxattr;
  const ssize_t needed = list(path.c_str(), nullptr, 0);
  if (needed == 0 || (needed < 0 && errno == ENOTSUP)) {
    return {};
  }
  std::string names(XATTR_LIST_MAX, '\0');
  const ssize_t length = list(path.c_str(), names.data(), names.size());
  if (length < 0) {
    fail_system("cannot list the attributes of", name);
  }
  std::map<std::string, std::string> attributes;
  for (size_t start = 0; start < static_cast<size_t>(length); start = names.find('\0', start) + 1) {
    std::string value(XATTR_SIZE_MAX, '\0');
    const ssize_t size = get(path.c_str(), &names[start], value.data(), value.size());
    if (size < 0) {
      fail_system("cannot read an attribute of", name);
    }
    attributes[&names[start]] = value.substr(0, size);
  }
  return attributes;
}

void write_extended_attribute(int directory, const std::string& name, const std::string& attribute,
                              const std::string& value) {
  const std::string path = path_from(directory, name);
  if (::lsetxattr(path.c_str(), attribute.c_str(), value.data(), value.size(), 0) != 0) {
    fail_system("cannot set the attribute", attribute);
  }
}

}  // namespace base
