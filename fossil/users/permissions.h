#pragma once

#include <memory>
#include <string>

#include "fossil/users/host_accounts.h"
#include "fossil/users/user_table.h"
#include "ninep/file.h"
#include "venti/vac/dir_entry.h"

namespace fossil {

constexpr uint32_t kMayRead = 4;
constexpr uint32_t kMayWrite = 2;
constexpr uint32_t kMayExecute = 1;

using ninep::KernelChecks;

// Who is asking.
struct User {
  std::string id;
  std::shared_ptr<const UserTable> table = std::make_shared<UserTable>();

  // For whoever owns the disk itself, to whom the mode bits are no obstacle anyway.
  bool unchecked = false;

  // The original's -P and -W.
  bool ignores_modes = false;
  bool changes_owners = false;

  // For a client of 9P2000.L, to whom POSIX's rules apply instead of Plan 9's.
  struct Posix {
    uint32_t uid;
    std::set<uint32_t> groups;
    HostAccounts* accounts;

    // Whether the client's kernel is believed about the group that a new file is made in.
    bool names_own_group = true;

    // What a client on another machine calls this user.
    std::optional<uint32_t> remote_uid{};

    // What a kernel that is believed has checked already. It knows what the server cannot: the
    // caller's groups, capabilities and namespace, and how it came by its current directory.
    KernelChecks kernel_checks = KernelChecks::nothing;
  };
  std::optional<Posix> posix{};

  // The same numbers for a client of 9P2000, since access control lists go by them.
  std::optional<Posix> numbers{};

  bool may_change_any_file() const { return unchecked || changes_owners; }
  bool is_none() const { return id == "none"; }
  bool owns(const venti::DirEntry& file) const { return !is_none() && id == file.uid; }
  bool is_in(const std::string& group) const { return !is_none() && table->is_member(id, group); }
  bool leads(const std::string& group) const { return !is_none() && table->leads(id, group); }
};

// Each throws `permission`. As in Plan 9, the owner also has the group's and the others' rights.
void require_access(const User& user, const venti::DirEntry& file, uint32_t rights);
void require_owner_or_leader(const User& user, const venti::DirEntry& file);
void require_may_give_to_group(const User& user, const venti::DirEntry& file,
                               const std::string& group);

// Apart from any that the user has as its owner or through its group.
uint32_t rights_of_others(const User& user, const venti::DirEntry& file);

// It takes the right to write in `directory`; under POSIX, if that is sticky, also owning either.
void require_may_unlink_from(const User& user, const venti::DirEntry& directory,
                             const venti::DirEntry& file);

// Throws `read_only` if there is a group called "write" and the user is not in it.
void require_writer(const User& user);

[[noreturn]] void deny();

}  // namespace fossil
