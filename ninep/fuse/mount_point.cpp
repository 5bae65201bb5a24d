#include "ninep/fuse/mount_point.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mount.h>
#include <sys/statvfs.h>
#include <sys/wait.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <vector>

#include "base/descriptor.h"
#include "base/error.h"
#include "base/host.h"

namespace ninep::fuse {
namespace {

using base::ErrorKind;

// As /proc/self/mountinfo spells it.
std::string escape_path(const std::string& path) {
  std::string escaped;
  for (const char letter : path) {
    const bool is_special = std::string_view(" \t\n\\").find(letter) != std::string_view::npos;
    escaped += is_special ? fmt::format("\\{:03o}", int{letter}) : std::string(1, letter);
  }
  return escaped;
}

// Returns whether it ran and succeeded.
bool run_fusermount(std::vector<std::string> words) {
  words.insert(words.begin(), "fusermount3");
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) {
    arguments.push_back(word.data());
  }
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t child = 0;
  const int error =
      posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  int status = 0;
  return error == 0 && TEMP_FAILURE_RETRY(::waitpid(child, &status, 0)) == child && status == 0;
}

// std::filesystem would stat the path, which fails on a dead mount.
std::string make_canonical(std::string path) {
  while (path.size() > 1 && path.ends_with('/')) {
    path.pop_back();
  }
  std::error_code error;
  std::filesystem::create_directories(path, error);
  std::array<char, PATH_MAX> resolved{};
  if (::realpath(path.c_str(), resolved.data()) == nullptr) {
    if (!error) {
      error.assign(errno, std::generic_category());
    }
    base::fail(ErrorKind::not_found, "cannot make the mount point {}: {}; choose another", path,
               error.message());
  }
  return resolved.data();
}

bool is_dead_mount_of_ours(const std::string& path, const Mounted& mounted) {
  struct statvfs status{};
  return mounted.type == fmt::format("fuse.{}", kSubtype) &&
         ::statvfs(path.c_str(), &status) != 0 && errno == ENOTCONN;
}

bool detach(const std::string& path) {
  return ::umount2(path.c_str(), MNT_DETACH | UMOUNT_NOFOLLOW) == 0 ||
         run_fusermount({"-u", "-z", "--", path});
}

}  // namespace

std::optional<Mounted> mounted_at(const std::string& path) {
  const std::string wanted = escape_path(path);
  std::optional<Mounted> topmost;
  std::ifstream table("/proc/self/mountinfo");
  for (std::string line; std::getline(table, line);) {
    std::string skipped;
    std::string point;
    Mounted mounted;
    std::istringstream(line) >> skipped >> skipped >> mounted.device >> skipped >> point;
    if (point == wanted) {
      std::istringstream(line.substr(line.find(" - "))) >> skipped >> mounted.type;
      topmost = mounted;
    }
  }
  return topmost;
}

void require_fuse() {
  if (!base::Descriptor(::open("/dev/fuse", O_RDWR | O_CLOEXEC)).valid()) {
    const bool is_missing = errno == ENOENT || errno == ENODEV;
    const std::string reason = std::generic_category().message(errno);
    base::fail(ErrorKind::unsupported, "FUSE is unavailable: cannot open /dev/fuse: {}; {}", reason,
               is_missing ? "run modprobe fuse, or give the container --device /dev/fuse"
                          : "have root let you read and write it, as chmod 666 /dev/fuse does");
  }
  if (::geteuid() != 0 && !run_fusermount({"--version"})) {
    base::fail(ErrorKind::unsupported,
               "FUSE is unavailable: cannot run fusermount3; install the package fuse3");
  }
}

std::string prepare_mount_point(const std::string& path) {
  std::string point = make_canonical(path);
  while (const std::optional<Mounted> mounted = mounted_at(point)) {
    if (!is_dead_mount_of_ours(point, *mounted) || !detach(point)) {
      base::fail(ErrorKind::busy,
                 "cannot mount on {}: {} is mounted there; run umount {}, or choose another place",
                 path, mounted->type, base::shell_quote(point));
    }
  }
  // What a mount hides may be the server's own files.
  std::error_code error;
  if (!std::filesystem::is_directory(point, error) || !std::filesystem::is_empty(point, error)) {
    base::fail(ErrorKind::busy, "cannot mount on {}: {}; choose another place", path,
               error ? error.message() : "it is not an empty directory");
  }
  if (::access(point.c_str(), W_OK) != 0 && errno == EACCES) {
    base::fail(ErrorKind::permission,
               "cannot mount on {}: you may not write to it; choose a directory of your own", path);
  }
  return point;
}

}  // namespace ninep::fuse
