#pragma once

#include <cstdint>
#include <ctime>

namespace base {

// The wall clock and the time zone, which tests replace. Thread-safe.
class Clock {
 public:
  virtual ~Clock() = default;

  // Since 1970. It may jump either way.
  virtual int64_t now_seconds() const = 0;

  virtual std::tm local_time(int64_t seconds) const = 0;
};

class SystemClock final : public Clock {
 public:
  int64_t now_seconds() const override;
  std::tm local_time(int64_t seconds) const override;
};

}  // namespace base
