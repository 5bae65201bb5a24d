#pragma once

#include <compare>
#include <cstdint>
#include <ctime>

namespace base {

constexpr uint32_t kNanosecondsPerSecond = 1'000'000'000;

// Since 1970.
struct Timestamp {
  int64_t seconds = 0;
  uint32_t nanoseconds = 0;

  auto operator<=>(const Timestamp&) const = default;
};

// The wall clock and the time zone, which tests replace. Thread-safe.
class Clock {
 public:
  virtual ~Clock() = default;

  // It may jump either way.
  virtual Timestamp now() const = 0;
  int64_t now_seconds() const { return now().seconds; }

  virtual std::tm local_time(int64_t seconds) const = 0;
};

class SystemClock final : public Clock {
 public:
  Timestamp now() const override;
  std::tm local_time(int64_t seconds) const override;
};

}  // namespace base
