#pragma once

#include <optional>

#include "base/acl.h"
#include "fossil/users/permissions.h"

// POSIX's rules of ownership, for users who have a `posix` part.

namespace fossil {

// A file without numeric owners has those that its owners' names have on this machine.
uint32_t numeric_uid(const User& user, const venti::DirEntry& file);
uint32_t numeric_gid(const User& user, const venti::DirEntry& file);

// Each sets the name as well as the number, for 9P2000 clients and for the original.
void set_numeric_uid(const User& user, venti::DirEntry& file, uint32_t uid);
void set_numeric_gid(const User& user, venti::DirEntry& file, uint32_t gid);

// The owner as the client should see it.
uint32_t shown_uid(const User& user, const venti::DirEntry& file);

bool is_superuser(const User& user);
bool is_posix_owner(const User& user, const venti::DirEntry& file);

// Whether what takes a privilege needs no check: the user is root, or a kernel has allowed it.
bool is_privileged(const User& user);
bool may_act_as_owner(const User& user, const venti::DirEntry& file);

bool is_in_posix_group(const User& user, uint32_t gid);
bool has_posix_rights(const User& user, const venti::DirEntry& file, uint32_t rights);

// With the rights that the file's mode has now. Throws `damaged` if it is malformed.
std::optional<base::Acl> access_acl_of(const venti::DirEntry& file);

// Sets the mode too.
void set_access_acl(venti::DirEntry& file, const base::Acl& acl);

// Gives a new file what its directory's default list says. Returns false if there is none.
bool inherit_acl(venti::DirEntry& file, const venti::DirEntry& directory);

// The mode that a file keeps when it changes hands, or is written by an ordinary user.
uint32_t without_privileges(uint32_t mode);

[[noreturn]] void refuse_non_owner();

}  // namespace fossil
