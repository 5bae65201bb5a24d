#include "fossil/users/host_accounts.h"

#include "base/text.h"

namespace fossil {
namespace {

constexpr size_t kAnswersRemembered = 4096;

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
    const uint64_t digits = base::parse_number(name).value_or(kNobody);
    const auto spelled = static_cast<uint32_t>(digits < UINT32_MAX ? digits : kNobody);
    return base::account_number(kind, name).value_or(spelled);
  });
}

std::string HostAccounts::name_of(Kind kind, uint32_t number) {
  return remembered(mutex_, names_, {kind, number},
                    [&] { return base::account_name(kind, number); });
}

}  // namespace fossil
