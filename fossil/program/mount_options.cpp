#include "fossil/program/mount_options.h"

#include <algorithm>
#include <array>
#include <sstream>
#include <string_view>

#include "base/error.h"
#include "base/text.h"

namespace fossil {
namespace {

constexpr auto kKernelOptions =
    std::to_array<std::string_view>({"ro", "rw", "suid", "nosuid", "dev", "nodev", "exec", "noexec",
                                     "sync", "async", "dirsync", "noatime", "allow_other"});

// These are for mount(8) or systemd, or say what holds anyway. Reading changes no access time.
constexpr auto kIdleOptions =
    std::to_array<std::string_view>({"",           "defaults",    "auto",
                                     "noauto",     "user",        "users",
                                     "nouser",     "owner",       "group",
                                     "nofail",     "_netdev",     "comment",
                                     "atime",      "relatime",    "norelatime",
                                     "nodiratime", "strictatime", "lazytime",
                                     "acl",        "user_xattr",  "default_permissions"});

std::chrono::seconds parse_patience(const std::string& text) {
  constexpr uint64_t kLongestPatience = 1'000'000'000;
  const std::optional<uint64_t> seconds = base::parse_number(text);
  if (!seconds || *seconds > kLongestPatience) {
    base::fail(base::ErrorKind::usage, "wait= takes a number of seconds, not '{}'", text);
  }
  return std::chrono::seconds(*seconds);
}

}  // namespace

void MountOptions::add(const std::string& list, bool is_sloppy) {
  std::istringstream options(list);
  for (std::string option; std::getline(options, option, ',');) {
    const std::string name = option.substr(0, option.find('='));
    const std::string value = option.substr(std::min(name.size() + 1, option.size()));
    if (name == "aname") {
      settings.tree = value;
    } else if (name == "wait") {
      settings.patience = parse_patience(value);
    } else if (name == "tls") {
      tls_directory = value;
    } else if (std::ranges::count(kKernelOptions, option) > 0) {
      settings.options.push_back(option);
    } else if (name == "remount") {
      base::fail(base::ErrorKind::usage, "to change a mount's options, use mount -i -o remount");
    } else if (std::ranges::count(kIdleOptions, name) == 0 && !name.starts_with("x-") &&
               !name.starts_with("X-") && !is_sloppy) {
      base::fail(base::ErrorKind::usage,
                 "'{}' is no mount option; there are aname=TREE, wait=SECONDS, tls=DIR, ro, "
                 "allow_other and the usual ones of mount(8)",
                 base::printable(option));
    }
  }
}

}  // namespace fossil
