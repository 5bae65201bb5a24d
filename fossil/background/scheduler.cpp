#include "fossil/background/scheduler.h"

namespace fossil {
namespace {

constexpr int64_t kMinutesPerDay = 24 * 60;

}  // namespace

Schedule Scheduler::schedule() const {
  const base::Lock lock(mutex_);
  return schedule_;
}

void Scheduler::set_schedule(const Schedule& schedule) {
  const base::Lock lock(mutex_);
  schedule_ = schedule;
}

void Scheduler::tick() {
  const Schedule due = schedule();
  const int64_t now = clock_.now_seconds();
  const auto attempt = [&](const char* what, bool is_set, const std::function<void()>& job) {
    try {
      if (is_set) {
        job();
      }
    } catch (const base::Error& error) {
      log_.error(fmt::format("cannot {}: {}", what, error.what()));
    }
  };
  attempt("drop old snapshots", due.snapshot_lifetime_minutes && !due.retention,
          [&] { drop_expired(*due.snapshot_lifetime_minutes, now); });
  attempt("take a snapshot", due.snapshot_interval_minutes.has_value(),
          [&] { snapshot_if_due(*due.snapshot_interval_minutes, now); });
  attempt("take an archive", due.archive_minute_of_day.has_value(),
          [&] { archive_if_due(*due.archive_minute_of_day, now); });
  attempt("thin the snapshots", due.retention.has_value(),
          [&] { thin_if_due(*due.retention, now); });
  last_tick_ = now;
}

int64_t Scheduler::local_minutes(int64_t seconds) const {
  return (seconds + clock_.local_time(seconds).tm_gmtoff) / 60;
}

void Scheduler::snapshot_if_due(int64_t interval_minutes, int64_t now) {
  // One offset for both times, or the hour that repeats in autumn would get no snapshot.
  const int64_t offset_minutes = local_minutes(now) - now / 60;
  const auto period = [&](int64_t time) { return (time / 60 + offset_minutes) / interval_minutes; };
  if (period(now) > period(last_tick_)) {
    file_system_.take_snapshot();
  }
}

// Counting days from the hour of the archive makes up for one that was missed while the server was
// off or the clock jumped, and takes no second one when an hour repeats.
void Scheduler::archive_if_due(int64_t minute_of_day, int64_t now) {
  if (!file_system_.has_venti()) {
    return;
  }
  if (!last_archive_) {
    const std::vector<Snapshot> archives =
        file_system_.snapshots().list_unless_damaged(kArchiveName);
    last_archive_ = archives.empty() ? file_system_.files().root(base::Wait::yes).status.entry.ctime
                                     : archives.back().time_seconds;
  }
  const auto day = [&](int64_t time) {
    return (local_minutes(time) - minute_of_day) / kMinutesPerDay;
  };
  if (day(*last_archive_) > day(now) + 1) {
    last_archive_ = now;
  }
  if (day(now) > day(*last_archive_)) {
    file_system_.take_archive();
    last_archive_ = now;
  }
}

// Once an hour, so that a snapshot which was taken by hand does not go within the minute.
void Scheduler::thin_if_due(const Retention& retention, int64_t now) {
  if (local_minutes(now) / 60 == local_minutes(last_tick_) / 60) {
    return;
  }
  const std::set<std::string> unwanted =
      retention.unwanted(file_system_.snapshots().list(kSnapshotName), clock_);
  file_system_.drop_snapshots(
      [&](const Snapshot& snapshot) { return unwanted.contains(snapshot.path); });
}

void Scheduler::drop_expired(int64_t lifetime_minutes, int64_t now) {
  const int64_t limit = now - lifetime_minutes * 60;
  if (oldest_snapshot_ && *oldest_snapshot_ > limit && now >= last_tick_) {
    return;
  }
  int64_t oldest = now;
  file_system_.drop_snapshots([&](const Snapshot& snapshot) {
    if (snapshot.time_seconds > limit) {
      oldest = std::min(oldest, snapshot.time_seconds);
    }
    return snapshot.time_seconds <= limit;
  });
  oldest_snapshot_ = oldest;
}

}  // namespace fossil
