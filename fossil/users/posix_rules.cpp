#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

using AccountKind = HostAccounts::Kind;

uint32_t number_for_id(const User& user, AccountKind kind, const std::string& id) {
  return user.posix->accounts->number_of(kind, user.table->name_of(id));
}

}  // namespace

uint32_t numeric_uid(const User& user, const venti::DirEntry& file) {
  return file.posix.uid ? *file.posix.uid : number_for_id(user, AccountKind::user, file.uid);
}

uint32_t numeric_gid(const User& user, const venti::DirEntry& file) {
  return file.posix.gid ? *file.posix.gid : number_for_id(user, AccountKind::group, file.gid);
}

void set_numeric_uid(const User& user, venti::DirEntry& file, uint32_t uid) {
  if (uid == user.posix->remote_uid) {
    file.posix.uid = user.posix->uid;
    file.uid = user.id;
    return;
  }
  file.posix.uid = uid;
  file.uid = user.table->id_for_account(user.posix->accounts->name_of(AccountKind::user, uid), uid);
}

void set_numeric_gid(const User& user, venti::DirEntry& file, uint32_t gid) {
  file.posix.gid = gid;
  file.gid =
      user.table->id_for_account(user.posix->accounts->name_of(AccountKind::group, gid), gid);
}

uint32_t shown_uid(const User& user, const venti::DirEntry& file) {
  const bool is_own = user.posix->remote_uid && is_posix_owner(user, file);
  return is_own ? *user.posix->remote_uid : numeric_uid(user, file);
}

bool is_superuser(const User& user) {
  return user.unchecked || user.posix->uid == 0;
}

bool owns_or_is_superuser(const User& user, const venti::DirEntry& file) {
  return is_superuser(user) || is_posix_owner(user, file);
}

// Everyone who has no account on this machine shares one number, so for them names decide.
bool is_posix_owner(const User& user, const venti::DirEntry& file) {
  return user.posix->uid == kNobody ? user.owns(file) : numeric_uid(user, file) == user.posix->uid;
}

bool is_in_posix_group(const User& user, uint32_t gid) {
  return user.posix->groups.contains(gid);
}

// Unlike in Plan 9, just one of the three classes counts.
bool has_posix_rights(const User& user, const venti::DirEntry& file, uint32_t rights) {
  if (is_superuser(user) || user.ignores_modes) {
    return true;
  }
  uint32_t granted = rights_of_others(user, file);
  if (owns_or_is_superuser(user, file)) {
    granted = file.mode >> 6;
  } else if (is_in_posix_group(user, numeric_gid(user, file)) || user.is_in(file.gid)) {
    granted = file.mode >> 3;
  }
  return (granted & rights) == rights;
}

uint32_t without_privileges(uint32_t mode) {
  if ((mode & venti::kModeDirectory) != 0) {
    return mode;
  }
  const bool group_executes = (mode & kMayExecute << 3) != 0;
  return mode & ~(venti::kModeSetUid | (group_executes ? venti::kModeSetGid : 0));
}

void refuse_non_owner() {
  base::fail(base::ErrorKind::not_permitted, "Operation not permitted");
}

}  // namespace fossil
