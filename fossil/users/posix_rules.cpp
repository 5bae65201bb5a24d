#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

using AccountKind = HostAccounts::Kind;

uint32_t number_for_id(const User& user, AccountKind kind, const std::string& id) {
  return user.posix->accounts->number_of(kind, user.table->name_of(id));
}

std::optional<base::Acl> stored_acl(const venti::DirEntry& file, const char* name) {
  if (file.posix.attributes.empty() || !file.posix.attributes.contains(name)) {
    return std::nullopt;
  }
  try {
    return base::Acl::decode(file.posix.attributes.at(name));
  } catch (const base::Error& error) {
    throw base::Error(base::ErrorKind::damaged, error.what());
  }
}

// The kernel knows nothing of the table of users.
KernelChecks checks_of_kernel(const User& user) {
  const KernelChecks checks = user.posix->kernel_checks;
  return checks != KernelChecks::nothing && !user.is_in("noworld") ? checks : KernelChecks::nothing;
}

bool is_in_group_of(const User& user, const venti::DirEntry& file) {
  return is_in_posix_group(user, numeric_gid(user, file)) || user.is_in(file.gid);
}

bool is_meant_by(const base::Acl::Entry& entry, const User& user, const venti::DirEntry& file) {
  if (entry.tag == base::Acl::Tag::user) {
    return entry.id == user.posix->uid && entry.id != kNobody;
  }
  if (entry.tag == base::Acl::Tag::owning_group) {
    return is_in_group_of(user, file);
  }
  const std::string name = user.posix->accounts->name_of(AccountKind::group, entry.id);
  return is_in_posix_group(user, entry.id) ||
         user.is_in(user.table->id_for_account(name, entry.id));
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

bool is_privileged(const User& user) {
  return is_superuser(user) || checks_of_kernel(user) != KernelChecks::nothing;
}

bool may_act_as_owner(const User& user, const venti::DirEntry& file) {
  return is_privileged(user) || is_posix_owner(user, file);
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
  const KernelChecks checked = checks_of_kernel(user);
  if (is_superuser(user) || user.ignores_modes || checked == KernelChecks::modes_and_acls) {
    return true;
  }
  const std::optional<base::Acl> acl = access_acl_of(file);
  if (!acl && checked == KernelChecks::modes) {
    return true;
  }
  uint32_t granted = rights_of_others(user, file);
  if (is_posix_owner(user, file)) {
    granted = file.mode >> 6;
  } else if (acl) {
    return acl->grants(rights, granted, [&](const base::Acl::Entry& entry) {
      return is_meant_by(entry, user, file);
    });
  } else if (is_in_group_of(user, file)) {
    granted = file.mode >> 3;
  }
  return (granted & rights) == rights;
}

// The mode is the truth about the three entries that it shows, so a chmod need not know of lists.
std::optional<base::Acl> access_acl_of(const venti::DirEntry& file) {
  const std::optional<base::Acl> acl = stored_acl(file, base::kAccessAcl);
  return acl ? std::optional(acl->with_mode(file.mode)) : std::nullopt;
}

void set_access_acl(venti::DirEntry& file, const base::Acl& acl) {
  file.mode = (file.mode & ~venti::kModePermissions) | acl.mode();
  file.posix.attributes.erase(base::kAccessAcl);
  if (acl.says_more_than_mode()) {
    file.posix.attributes[base::kAccessAcl] = acl.encode();
  }
}

bool inherit_acl(venti::DirEntry& file, const venti::DirEntry& directory) {
  const std::optional<base::Acl> acl = stored_acl(directory, base::kDefaultAcl);
  if (!acl || file.has(venti::kModeSymlink)) {
    return false;
  }
  set_access_acl(file, acl->with_mode(acl->mode() & file.mode));
  if (file.is_directory()) {
    file.posix.attributes[base::kDefaultAcl] = acl->encode();
  }
  return true;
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
