#include "fossil/users/permissions.h"

namespace fossil {

void require_access(const User& user, const venti::DirEntry& file, uint32_t rights) {
  uint32_t granted = file.mode;
  if (user.is_in("noworld")) {
    granted &= file.is_directory() ? kMayExecute : 0;
  }
  if (user.is_in(file.gid)) {
    granted |= file.mode >> 3;
  }
  if (user.owns(file)) {
    granted |= file.mode >> 6;
  }
  if ((granted & rights) != rights && !user.unchecked) {
    deny();
  }
}

void require_owner_or_leader(const User& user, const venti::DirEntry& file) {
  if (!user.owns(file) && !user.leads(file.gid) && !user.unchecked) {
    deny();
  }
}

void require_may_give_to_group(const User& user, const venti::DirEntry& file,
                               const std::string& group) {
  const bool as_owner = user.owns(file) && user.is_in(group);
  const bool as_leader = user.leads(file.gid) && user.leads(group);
  if (!as_owner && !as_leader && !user.unchecked) {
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
