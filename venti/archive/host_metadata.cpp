#include "venti/archive/host_metadata.h"

#include <sys/sysmacros.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "base/accounts.h"

namespace venti {
namespace {

struct ModeBit {
  uint32_t host;
  uint32_t archived;
};

constexpr std::array<ModeBit, 3> kSpecialBits{
    {{S_ISUID, kModeSetUid}, {S_ISGID, kModeSetGid}, {S_ISVTX, kModeSticky}}};
constexpr std::array<ModeBit, 5> kKinds{{{S_IFDIR, kModeDirectory},
                                         {S_IFLNK, kModeSymlink},
                                         {S_IFIFO, kModeNamedPipe},
                                         {S_IFCHR, kModeDevice},
                                         {S_IFBLK, kModeDevice}}};

}  // namespace

DirEntry HostMetadata::describe(const std::string& name, const struct stat& status) {
  DirEntry info{.name = name, .uid = user(status.st_uid), .gid = group(status.st_gid)};
  info.mtime = static_cast<uint32_t>(std::clamp<int64_t>(status.st_mtime, 0, UINT32_MAX));
  info.ctime = info.mtime;
  info.atime = info.mtime;
  info.mode = status.st_mode & kModePermissions;
  for (const ModeBit& bit : kSpecialBits) {
    info.mode |= (status.st_mode & bit.host) != 0 ? bit.archived : 0;
  }
  for (const ModeBit& kind : kKinds) {
    info.mode |= (status.st_mode & S_IFMT) == kind.host ? kind.archived : 0;
  }
  return info;
}

uint32_t HostMetadata::host_mode(const DirEntry& info) {
  uint32_t mode = info.mode & kModePermissions;
  for (const ModeBit& bit : kSpecialBits) {
    mode |= info.has(bit.archived) ? bit.host : 0;
  }
  if (info.has(kModeSetUid) && info.uid != user(::geteuid())) {
    mode &= ~S_ISUID;
  }
  if (info.has(kModeSetGid) && info.gid != group(::getegid())) {
    mode &= ~S_ISGID;
  }
  return mode;
}

const std::string& HostMetadata::user(uid_t id) {
  std::string& name = users_[id];
  if (name.empty()) {
    name = base::account_name(base::AccountKind::user, id);
  }
  return name;
}

const std::string& HostMetadata::group(gid_t id) {
  std::string& name = groups_[id];
  if (name.empty()) {
    name = base::account_name(base::AccountKind::group, id);
  }
  return name;
}

std::string device_text(const struct stat& status) {
  return fmt::format("{} {} {}", S_ISBLK(status.st_mode) ? 'b' : 'c', minor(status.st_rdev),
                     major(status.st_rdev));
}

}  // namespace venti
