#include "ninep/fuse/privileges.h"

#include <sys/stat.h>

namespace ninep::fuse {

std::optional<uint32_t> without_privileges(const Call& call, const Attributes& file) {
  const bool keeps_setgid = (file.mode & (S_ISGID | S_IXGRP)) == S_ISGID &&
                            (call.caller.uid == 0 || call.is_in_group(file.gid));
  const uint32_t cleared = file.mode & (S_ISUID | (keeps_setgid ? 0 : S_ISGID));
  if (cleared == 0 || S_ISDIR(file.mode)) {
    return std::nullopt;
  }
  return file.mode & ALLPERMS & ~cleared;
}

Attributes apply_change(const RemotePosixFile& file, AttributeChange change) {
  try {
    return file.change(change);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_permitted || !change.permissions) {
      throw;
    }
    const uint32_t present = file.attributes().mode & ALLPERMS;
    const uint32_t cleared = present & (S_ISUID | S_ISGID) & ~*change.permissions;
    if (cleared == 0 || *change.permissions != (present & ~cleared)) {
      throw;
    }
    change.permissions.reset();
    return file.change(change);
  }
}

}  // namespace ninep::fuse
