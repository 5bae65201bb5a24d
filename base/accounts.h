#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>

namespace base {

enum class AccountKind { user, group };

// By this machine's accounts. A number without an account is named by its digits.
std::string account_name(AccountKind kind, uint32_t number);
std::optional<uint32_t> account_number(AccountKind kind, const std::string& name);

// A user without an account is taken to be in the group of the same number.
std::set<uint32_t> groups_of_user(uint32_t uid);

// Of the user that this process runs as.
std::string current_user_name();

}  // namespace base
