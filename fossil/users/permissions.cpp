#include "fossil/users/permissions.h"

#include "fossil/users/posix_rules.h"

namespace fossil {

uint32_t rights_of_others(const User& user, const venti::DirEntry& file) {
  if (user.is_in("noworld")) {
    return file.is_directory() ? file.mode & kMayExecute : 0;
  }
  return file.mode;
}

void require_may_unlink_from(const User& user, const venti::DirEntry& directory,
                             const venti::DirEntry& file) {
  require_access(user, directory, kMayWrite);
  if (user.posix && !user.ignores_modes && directory.has(venti::kModeSticky) &&
      !may_act_as_owner(user, file) && !may_act_as_owner(user, directory)) {
    refuse_non_owner();
  }
}

void require_access(const User& user, const venti::DirEntry& file, uint32_t rights) {
  if (user.posix) {
    if (!has_posix_rights(user, file, rights)) {
      deny();
    }
    return;
  }
  if (user.numbers && access_acl_of(file)) {
    User numbered = user;
    numbered.posix = user.numbers;
    require_access(numbered, file, rights);
    return;
  }
  uint32_t granted = rights_of_others(user, file);
  if (user.is_in(file.gid)) {
    granted |= file.mode >> 3;
  }
  if (user.owns(file)) {
    granted |= file.mode >> 6;
  }
  if ((granted & rights) != rights && !user.unchecked && !user.ignores_modes) {
    deny();
  }
}

void require_owner_or_leader(const User& user, const venti::DirEntry& file) {
  if (!user.owns(file) && !user.leads(file.gid) && !user.may_change_any_file()) {
    deny();
  }
}

void require_may_give_to_group(const User& user, const venti::DirEntry& file,
                               const std::string& group) {
  const bool as_owner = user.owns(file) && user.is_in(group);
  const bool as_leader = user.leads(file.gid) && user.leads(group);
  if (!as_owner && !as_leader && !user.may_change_any_file()) {
    deny();
  }
}

void require_writer(const User& user) {
  if (user.table->has_id("write") && !user.is_in("write") && !user.unchecked) {
    base::fail(base::ErrorKind::read_only, "read only file system");
  }
}

void deny() {
  base::fail(base::ErrorKind::permission, "permission denied");
}

}  // namespace fossil
