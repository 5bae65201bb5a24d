#pragma once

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
bool owns_or_is_superuser(const User& user, const venti::DirEntry& file);
bool is_in_posix_group(const User& user, uint32_t gid);
bool has_posix_rights(const User& user, const venti::DirEntry& file, uint32_t rights);

// The mode that a file keeps when it changes hands, or is written by an ordinary user.
uint32_t without_privileges(uint32_t mode);

[[noreturn]] void refuse_non_owner();

}  // namespace fossil
