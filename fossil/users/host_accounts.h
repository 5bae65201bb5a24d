#pragma once

#include <cstdint>
#include <map>
#include <mutex>
#include <set>
#include <string>

namespace fossil {

// Linux's number for an owner that it cannot name.
constexpr uint32_t kNobody = 65534;

// Translates between names and the numbers that Linux clients use, by this machine's accounts. A
// number without an account is named by its digits. Answers are remembered. Thread-safe.
class HostAccounts {
 public:
  enum class Kind { user, group };

  uint32_t number_of(Kind kind, const std::string& name);
  std::string name_of(Kind kind, uint32_t number);

  // A user without an account is taken to be in the group of the same number.
  static std::set<uint32_t> groups_of(uint32_t uid);

 private:
  std::mutex mutex_;
  std::map<std::pair<Kind, std::string>, uint32_t> numbers_;
  std::map<std::pair<Kind, uint32_t>, std::string> names_;
};

}  // namespace fossil
