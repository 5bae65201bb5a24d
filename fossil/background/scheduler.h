#pragma once

#include <optional>

#include "base/mutex.h"
#include "fossil/filesystem/file_system.h"
#include "fossil/snapshot/retention.h"

namespace fossil {

struct Schedule {
  std::optional<int64_t> archive_minute_of_day{};
  std::optional<int64_t> snapshot_interval_minutes{};
  std::optional<int64_t> snapshot_lifetime_minutes{};

  // If set, it decides which snapshots stay, and the lifetime does not.
  std::optional<Retention> retention{};
};

// Takes and drops snapshots by the clock. Thread-safe.
class Scheduler {
 public:
  Scheduler(FileSystem& file_system, const base::Clock& clock, base::Log& log)
      : file_system_(file_system), clock_(clock), log_(log) {}

  Schedule schedule() const;
  void set_schedule(const Schedule& schedule);

  // Does what has fallen due; call it from one thread, at least once a minute. Failures are logged.
  void tick();

 private:
  int64_t local_minutes(int64_t seconds) const;
  void snapshot_if_due(int64_t interval_minutes, int64_t now);
  void archive_if_due(int64_t minute_of_day, int64_t now);
  void thin_if_due(const Retention& retention, int64_t now);
  void drop_expired(int64_t lifetime_minutes, int64_t now);

  FileSystem& file_system_;
  const base::Clock& clock_;
  base::Log& log_;

  mutable base::Mutex mutex_;
  Schedule schedule_ GUARDED_BY(mutex_);

  // These belong to `tick`.
  int64_t last_tick_ = clock_.now_seconds();
  std::optional<int64_t> last_archive_;
  std::optional<int64_t> oldest_snapshot_;  // No snapshot is older than this.
};

}  // namespace fossil
