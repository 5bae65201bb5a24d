#include "fossil/server/name_space.h"

#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "base/accounts.h"
#include "base/error.h"
#include "base/host.h"

namespace fossil {
namespace {

std::string usual_name_space() {
  std::string display = base::environment_variable("DISPLAY").value_or(":0");
  if (display.ends_with(".0") && display.find(':') != std::string::npos) {
    display.resize(display.size() - 2);
  }
  std::ranges::replace(display, '/', '_');
  return fmt::format("/tmp/ns.{}.{}", base::current_user_name(), display);
}

}  // namespace

std::string service_path(const std::string& name) {
  const std::string leaf = name.starts_with("/srv/") ? name.substr(5) : name;
  if (leaf.empty() || leaf.find('/') != std::string::npos) {
    base::fail(base::ErrorKind::usage, "'{}' is no name for a service; for a path, use listen",
               name);
  }
  const std::optional<std::string> chosen = base::environment_variable("NAMESPACE");
  const std::string directory = chosen.value_or(usual_name_space());
  struct stat status{};
  if ((::mkdir(directory.c_str(), 0700) != 0 && errno != EEXIST) ||
      ::lstat(directory.c_str(), &status) != 0) {
    base::fail_system("cannot make the name space directory", directory);
  }
  // Anyone could have made the usual one first.
  if (!chosen &&
      (!S_ISDIR(status.st_mode) || status.st_uid != ::geteuid() || (status.st_mode & 077) != 0)) {
    base::fail(base::ErrorKind::permission,
               "{} is not a private directory of yours; name another in $NAMESPACE", directory);
  }
  return directory + "/" + leaf;
}

}  // namespace fossil
