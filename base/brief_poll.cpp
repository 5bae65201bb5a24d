#include "base/brief_poll.h"

#include <algorithm>
#include <chrono>

namespace base {
namespace {

constexpr std::chrono::microseconds kPollTime{100};
constexpr unsigned kMostPollsSkipped = 255;

}  // namespace

bool BriefPoll::is_due() {
  if (polls_to_skip_ == 0) {
    return true;
  }
  --polls_to_skip_;
  return false;
}

bool BriefPoll::operator()(const std::function<bool()>& has_happened) {
  if (!is_due()) {
    return false;
  }
  const auto deadline = std::chrono::steady_clock::now() + kPollTime;
  do {
    if (has_happened()) {
      penalty_ /= 2;
      return true;
    }
  } while (std::chrono::steady_clock::now() < deadline);
  polls_to_skip_ = penalty_;
  penalty_ = std::min(2 * penalty_ + 1, kMostPollsSkipped);
  return false;
}

}  // namespace base
