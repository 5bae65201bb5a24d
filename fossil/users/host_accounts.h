#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "base/accounts.h"
#include "base/mutex.h"

namespace fossil {

// Linux's number for an owner that it cannot name.
constexpr uint32_t kNobody = 65534;

// Translates between names and the numbers that Linux clients use, by this machine's accounts. A
// number without an account is named by its digits. Answers are remembered. Thread-safe.
class HostAccounts {
 public:
  using Kind = base::AccountKind;

  uint32_t number_of(Kind kind, const std::string& name);
  std::string name_of(Kind kind, uint32_t number);

 private:
  base::Mutex mutex_;
  std::map<std::pair<Kind, std::string>, uint32_t> numbers_ GUARDED_BY(mutex_);
  std::map<std::pair<Kind, uint32_t>, std::string> names_ GUARDED_BY(mutex_);
};

}  // namespace fossil
