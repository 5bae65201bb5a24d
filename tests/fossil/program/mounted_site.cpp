#include "tests/fossil/program/mounted_site.h"

#include <fcntl.h>
#include <sys/syscall.h>

#include <future>

namespace tests {
namespace {

Words mount_command(const Site& site, const std::string& point, Words flags) {
  flags.insert(flags.begin(), {FOSSILFS_PROGRAM, "mount", "-d", site.directory});
  flags.push_back(point);
  return flags;
}

// Returns whether it mounted.
bool await_mount(Process& process) {
  const auto is_ready = [&] { return contains(process.output(), "Mounted"); };
  eventually([&] { return is_ready() || !process.is_running(); });
  return is_ready();
}

std::string reason_not_to_mount() {
  const RunningSite site;
  Process process(mount_command(site, site.scratch / "probe", {}));
  if (await_mount(process)) {
    process.stop(SIGTERM);
  }
  return contains(process.errors(), "FUSE is unavailable") ? process.errors() : "";
}

}  // namespace

bool can_mount() {
  static const std::string reason = reason_not_to_mount();
  if (!reason.empty()) {
    skip("allow FUSE mounts: " + reason);
  }
  return reason.empty();
}

MountProcess::MountProcess(const Site& site, const std::string& name, const Words& flags)
    : point(site.scratch / name), process(mount_command(site, point, flags)) {
  REQUIRE_MESSAGE(await_mount(process), process.errors());
}

MountProcess::~MountProcess() {
  if (process.is_running()) {
    const Outcome outcome = process.stop(SIGTERM);
    CHECK_MESSAGE(outcome.status == 0, outcome.errors);
  }
}

base::Address listen_on_tcp(const Site& site) {
  const std::string printed = site.con("listen -A tcp!127.0.0.1!0");
  const std::string line = printed.substr(0, printed.find('\n'));
  return base::Address::parse(line.substr(line.find("tcp!")));
}

base::Descriptor open_path(const std::string& path, int flags, mode_t mode) {
  base::Descriptor file(::open(path.c_str(), flags | O_CLOEXEC, mode));
  const int error = error_of(file.get());
  REQUIRE_MESSAGE(error == 0, path);
  return file;
}

struct stat status_of(const std::string& path) {
  struct stat status{};
  const int error = error_of(::lstat(path.c_str(), &status));
  REQUIRE_MESSAGE(error == 0, path);
  return status;
}

void write_text(const base::Descriptor& file, std::string_view text) {
  REQUIRE(::write(file.get(), text.data(), text.size()) == std::ssize(text));
}

std::string text_in(const base::Descriptor& file) {
  std::string text(100, '\0');
  const ssize_t count = ::pread(file.get(), text.data(), text.size(), 0);
  REQUIRE(count >= 0);
  return text.substr(0, count);
}

int as_user(uid_t uid, const std::function<int()>& action) {
  // Unlike the library's wrappers, the bare calls change only one thread.
  const auto become_and_act = [&] {
    const bool changed = ::syscall(SYS_setgroups, 0, nullptr) == 0 &&
                         ::syscall(SYS_setgid, uid) == 0 && ::syscall(SYS_setuid, uid) == 0;
    return changed ? action() : -1;
  };
  return std::async(std::launch::async, become_and_act).get();
}

}  // namespace tests
