#pragma once

#include "base/background_task.h"
#include "fossil/system/scheduler.h"

namespace fossil {

// The threads that keep a served file system in order. Each kind of work has its own, so that a
// slow Venti delays no flush and no snapshot. They sleep while nothing changes.
class Housekeeper {
 public:
  Housekeeper(FileSystem& file_system, const base::Clock& clock, base::Log& log);

  // An archive that is under way stays waiting for the next start.
  ~Housekeeper();

  Scheduler& scheduler() { return scheduler_; }

  // Nothing happens before this, so that settings can be made first.
  void start();

  // The first step of stopping: whoever waits for an archive fails soon.
  void stop_archiving();

 private:
  void flush();
  void reclaim();
  void archive();
  void tick();

  FileSystem& file_system_;
  const base::Clock& clock_;
  base::Log& log_;
  Scheduler scheduler_;

  // After a failure, changes do not set off a new attempt before its time.
  std::chrono::steady_clock::time_point archive_not_before_;
  std::chrono::seconds archive_retry_delay_{0};
  std::atomic<bool> stopping_ = false;

  base::BackgroundTask flusher_{[this] { flush(); }};
  base::BackgroundTask reclaimer_{[this] { reclaim(); }};
  base::BackgroundTask archiver_{[this] { archive(); }};
  base::BackgroundTask ticker_{[this] { tick(); }};
};

}  // namespace fossil
