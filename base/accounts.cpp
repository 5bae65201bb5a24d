#include "base/accounts.h"

#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <cerrno>
#include <vector>

namespace base {
namespace {

struct Account {
  std::string name;
  uint32_t number;
  uint32_t primary_group;
};

Account account_of(const passwd& user) {
  return {user.pw_name, user.pw_uid, user.pw_gid};
}

Account account_of(const group& found) {
  return {found.gr_name, found.gr_gid, found.gr_gid};
}

// `lookup` is getpwnam_r or one of its kind.
template <typename Record, typename Key, typename Lookup>
std::optional<Account> find_account(Key key, Lookup lookup) {
  Record record{};
  Record* found = nullptr;
  std::vector<char> strings(4096);
  // A group's record lists all its members, so no size is enough for every one.
  while (lookup(key, &record, strings.data(), strings.size(), &found) == ERANGE) {
    strings.resize(strings.size() * 4);
  }
  return found != nullptr ? std::optional(account_of(record)) : std::nullopt;
}

}  // namespace

std::string account_name(AccountKind kind, uint32_t number) {
  const std::optional<Account> account = kind == AccountKind::user
                                             ? find_account<passwd>(number, getpwuid_r)
                                             : find_account<group>(number, getgrgid_r);
  return account ? account->name : std::to_string(number);
}

std::optional<uint32_t> account_number(AccountKind kind, const std::string& name) {
  const std::optional<Account> account = kind == AccountKind::user
                                             ? find_account<passwd>(name.c_str(), getpwnam_r)
                                             : find_account<group>(name.c_str(), getgrnam_r);
  return account ? std::optional(account->number) : std::nullopt;
}

std::set<uint32_t> groups_of_user(uint32_t uid) {
  const std::optional<Account> account = find_account<passwd>(uid, getpwuid_r);
  if (!account) {
    return {uid};
  }
  std::vector<gid_t> groups{account->primary_group};
  int count = 1;
  // A call that finds too little room says how much it needs.
  while (getgrouplist(account->name.c_str(), account->primary_group, groups.data(), &count) < 0 &&
         static_cast<size_t>(count) > groups.size()) {
    groups.resize(count);
  }
  groups.resize(count);
  return {groups.begin(), groups.end()};
}

std::string current_user_name() {
  return account_name(AccountKind::user, geteuid());
}

}  // namespace base
