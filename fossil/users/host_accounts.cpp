#include "fossil/users/host_accounts.h"

#include <grp.h>
#include <pwd.h>

#include <optional>
#include <vector>

#include "base/text.h"

namespace fossil {
namespace {

constexpr size_t kAnswersRemembered = 4096;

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
  std::vector<char> strings(65536);
  lookup(key, &record, strings.data(), strings.size(), &found);
  return found != nullptr ? std::optional(account_of(record)) : std::nullopt;
}

template <typename Map, typename Find>
typename Map::mapped_type remembered(std::mutex& mutex, Map& answers,
                                     const typename Map::key_type& key, const Find& find) {
  std::unique_lock lock(mutex);
  if (const auto known = answers.find(key); known != answers.end()) {
    return known->second;
  }
  lock.unlock();
  const typename Map::mapped_type answer = find();
  lock.lock();
  if (answers.size() >= kAnswersRemembered) {
    answers.clear();
  }
  return answers[key] = answer;
}

}  // namespace

uint32_t HostAccounts::number_of(Kind kind, const std::string& name) {
  return remembered(mutex_, numbers_, {kind, name}, [&] {
    const std::optional<Account> account = kind == Kind::user
                                               ? find_account<passwd>(name.c_str(), getpwnam_r)
                                               : find_account<group>(name.c_str(), getgrnam_r);
    const uint64_t digits = base::parse_number(name).value_or(kNobody);
    const auto spelled = static_cast<uint32_t>(digits < UINT32_MAX ? digits : kNobody);
    return account ? account->number : spelled;
  });
}

std::string HostAccounts::name_of(Kind kind, uint32_t number) {
  return remembered(mutex_, names_, {kind, number}, [&] {
    const std::optional<Account> account = kind == Kind::user
                                               ? find_account<passwd>(number, getpwuid_r)
                                               : find_account<group>(number, getgrgid_r);
    return account ? account->name : std::to_string(number);
  });
}

std::set<uint32_t> HostAccounts::groups_of(uint32_t uid) {
  const std::optional<Account> account = find_account<passwd>(uid, getpwuid_r);
  if (!account) {
    return {uid};
  }
  std::vector<gid_t> groups(65536);
  int count = static_cast<int>(groups.size());
  getgrouplist(account->name.c_str(), account->primary_group, groups.data(), &count);
  groups.resize(std::min<size_t>(count, groups.size()));
  return {groups.begin(), groups.end()};
}

}  // namespace fossil
