#pragma once

#include <sys/stat.h>

#include <cerrno>
#include <functional>

#include "base/descriptor.h"
#include "base/net/address.h"
#include "tests/fossil/program/site.h"

namespace tests {

// If not, it reports the test as skipped, and the test should return.
bool can_mount();

// `fossilfs mount`, which is stopped and so unmounts when this goes.
class MountProcess {
 public:
  MountProcess(const Site& site, const std::string& name, const Words& flags = {});
  MountProcess(const MountProcess&) = delete;
  MountProcess& operator=(const MountProcess&) = delete;
  ~MountProcess();

  // The path of a file in /active.
  std::string operator/(const std::string& name) const { return point + "/active/" + name; }

  std::string point;
  Process process;
};

struct RunningSite : Site {
  RunningSite() { start(); }
};

// A server with two mounts, each of which is another client to the other.
struct MountedSite {
  RunningSite site;
  MountProcess here{site, "mounted here"};
  MountProcess there{site, "there"};
};

// For a mount through a proxy.
base::Address listen_on_tcp(const Site& site);

// The errno of a system call that returned `result`, or 0.
inline int error_of(int64_t result) {
  return result < 0 ? errno : 0;
}

// These must succeed.
base::Descriptor open_path(const std::string& path, int flags, mode_t mode = 0644);
struct stat status_of(const std::string& path);
void write_text(const base::Descriptor& file, std::string_view text);

// The first few bytes.
std::string text_in(const base::Descriptor& file);

// Runs `action` on a thread that has that uid and gid, and returns what it does.
int as_user(uid_t uid, const std::function<int()>& action);

}  // namespace tests
