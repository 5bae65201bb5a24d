#include "fossil/snapshot/retention.h"

#include <algorithm>
#include <ranges>

namespace fossil {

std::set<std::string> Retention::unwanted(const std::vector<Snapshot>& snapshots,
                                          const base::Clock& clock) const {
  constexpr int64_t kHour = 3600;
  constexpr int64_t kDay = 24 * kHour;
  // 1970 began on a Thursday, and weeks begin on Mondays.
  constexpr int64_t kDaysSinceMonday = 3;

  std::set<int64_t> hours;
  std::set<int64_t> days;
  std::set<int64_t> weeks;
  const auto is_last_of = [](std::set<int64_t>& periods, uint64_t most, int64_t period) {
    return periods.size() < most && periods.insert(period).second;
  };
  std::set<std::string> paths;
  for (const Snapshot& snapshot : std::views::reverse(snapshots)) {
    if (!snapshot.is_plain) {
      if (snapshot.time_seconds <= clock.now_seconds() - 7 * kDay) {
        paths.insert(snapshot.path);
      }
      continue;
    }
    const int64_t offset = clock.local_time(snapshot.time_seconds).tm_gmtoff;
    const int64_t day = (snapshot.time_seconds + offset) / kDay;
    // The hour that repeats in autumn counts as two.
    const bool for_hour =
        is_last_of(hours, hourly, (snapshot.time_seconds + offset % kHour) / kHour);
    const bool for_day = is_last_of(days, daily, day);
    const bool for_week = is_last_of(weeks, weekly, (day + kDaysSinceMonday) / 7);
    if (!for_hour && !for_day && !for_week) {
      paths.insert(snapshot.path);
    }
  }
  // After the clock was set back, the newest is not the one with the latest time.
  if (!snapshots.empty()) {
    const auto rank = [](const Snapshot& one) { return std::pair(one.is_plain, one.serial); };
    paths.erase(std::ranges::max(snapshots, {}, rank).path);
  }
  return paths;
}

}  // namespace fossil
