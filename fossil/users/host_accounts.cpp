#include "fossil/users/host_accounts.h"

#include "base/mutex.h"
#include "base/text.h"

namespace fossil {
namespace {

constexpr size_t kAnswersRemembered = 4096;

template <typename Map>
auto remember(Map& answers, const typename Map::key_type& key,
              const typename Map::mapped_type& answer) {
  if (answers.size() >= kAnswersRemembered) {
    answers.clear();
  }
  return answers[key] = answer;
}

uint32_t look_up_number(HostAccounts::Kind kind, const std::string& name) {
  const uint64_t digits = base::parse_number(name).value_or(kNobody);
  const auto spelled = static_cast<uint32_t>(digits < UINT32_MAX ? digits : kNobody);
  return base::account_number(kind, name).value_or(spelled);
}

}  // namespace

// The host may ask a directory server, so these two look up without the lock.
uint32_t HostAccounts::number_of(Kind kind, const std::string& name) {
  if (const base::Lock lock(mutex_); numbers_.contains({kind, name})) {
    return numbers_.at({kind, name});
  }
  const uint32_t number = look_up_number(kind, name);
  const base::Lock lock(mutex_);
  return remember(numbers_, {kind, name}, number);
}

std::string HostAccounts::name_of(Kind kind, uint32_t number) {
  if (const base::Lock lock(mutex_); names_.contains({kind, number})) {
    return names_.at({kind, number});
  }
  const std::string name = base::account_name(kind, number);
  const base::Lock lock(mutex_);
  return remember(names_, {kind, number}, name);
}

}  // namespace fossil
