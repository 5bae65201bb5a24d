#include "base/clock.h"

#include <chrono>

namespace base {

int64_t SystemClock::now_seconds() const {
  return std::chrono::system_clock::to_time_t(std::chrono::system_clock::now());
}

std::tm SystemClock::local_time(int64_t seconds) const {
  const std::time_t time = seconds;
  std::tm fields{};
  localtime_r(&time, &fields);
  return fields;
}

}  // namespace base
