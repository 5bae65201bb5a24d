#include "fossil/file/permissions.h"

namespace fossil {

void require_access(const User& user, const venti::DirEntry& file, uint32_t rights) {
  uint32_t granted = file.mode;
  if (user.is_member_of(file.gid)) {
    granted |= file.mode >> 3;
  }
  if (user.owns(file)) {
    granted |= file.mode >> 6;
  }
  if ((granted & rights) != rights) {
    deny();
  }
}

void require_owner_or_leader(const User& user, const venti::DirEntry& file) {
  if (!user.owns(file) && !user.leads(file.gid)) {
    deny();
  }
}

void require_may_give_to_group(const User& user, const venti::DirEntry& file,
                               std::string_view group) {
  const bool as_owner = user.owns(file) && user.is_member_of(group);
  const bool as_leader = user.leads(file.gid) && user.leads(group);
  if (!as_owner && !as_leader) {
    deny();
  }
}

void deny() {
  base::fail(base::ErrorKind::permission, "permission denied");
}

}  // namespace fossil
