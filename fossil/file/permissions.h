#pragma once

#include <string>
#include <string_view>

#include "venti/vac/dir_entry.h"

namespace fossil {

constexpr uint32_t kMayRead = 4;
constexpr uint32_t kMayWrite = 2;
constexpr uint32_t kMayExecute = 1;

// Who is asking. Each user is the only member and the leader of the group of the same name.
struct User {
  std::string name;

  bool is_member_of(std::string_view group) const { return !is_none() && name == group; }
  bool leads(std::string_view group) const { return is_member_of(group); }
  bool owns(const venti::DirEntry& file) const { return !is_none() && name == file.uid; }
  bool is_none() const { return name == "none"; }
};

// Each throws `permission`. As in Plan 9, the owner also has the group's and the others' rights.
void require_access(const User& user, const venti::DirEntry& file, uint32_t rights);
void require_owner_or_leader(const User& user, const venti::DirEntry& file);
void require_may_give_to_group(const User& user, const venti::DirEntry& file,
                               std::string_view group);

[[noreturn]] void deny();

}  // namespace fossil
