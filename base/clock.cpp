#include "base/clock.h"

namespace base {

Timestamp SystemClock::now() const {
  std::timespec time{};
  std::timespec_get(&time, TIME_UTC);
  return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec)};
}

std::tm SystemClock::local_time(int64_t seconds) const {
  const std::time_t time = seconds;
  std::tm fields{};
  localtime_r(&time, &fields);
  return fields;
}

}  // namespace base
