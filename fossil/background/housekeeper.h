#pragma once

#include "base/background_task.h"
#include "base/mutex.h"
#include "fossil/background/mirror.h"
#include "fossil/background/retry.h"
#include "fossil/background/scheduler.h"
#include "fossil/background/scrubber.h"

namespace fossil {

// The threads that keep a served file system in order. Each kind of work has its own, so that a
// slow Venti delays no flush and no snapshot. They sleep while nothing changes.
class Housekeeper {
 public:
  Housekeeper(FileSystem& file_system, const base::Clock& clock, base::Log& log);

  // An archive that is under way stays waiting for the next start.
  ~Housekeeper();

  Scheduler& scheduler() { return scheduler_; }
  Scrubber& scrubber() { return scrubber_; }

  // After the scrubber's settings have changed.
  void wake_scrubber();

  const Mirror& mirror() const { return mirror_; }
  void set_mirror(Mirror::Target target);

  // Why the last attempt to archive failed, if it did.
  std::string archive_failure() const;

  // For long work of others that should end when this does.
  std::stop_token stop_token() const { return stop_.get_token(); }

  // Nothing happens before this, so that settings can be made first.
  void start();

  // The first step of stopping: an archive or a scrub that is under way fails soon.
  void interrupt();

 private:
  void flush();
  void free_blocks();
  void archive();
  void renew_pin();
  void copy_to_mirror();
  void scrub();
  void tick();
  void set_archive_failure(const std::string& reason);

  FileSystem& file_system_;
  const base::Clock& clock_;
  base::Log& log_;
  Scheduler scheduler_;
  Scrubber scrubber_{file_system_};
  Mirror mirror_{file_system_};

  // After a failure, changes do not set off a new attempt before its time.
  Retry archive_retry_;
  Retry pin_retry_;
  Retry mirror_retry_;
  std::atomic<bool> has_new_mirror_ = false;
  std::atomic<bool> started_ = false;
  std::stop_source stop_;

  mutable base::Mutex mutex_;
  std::string archive_failure_ GUARDED_BY(mutex_);

  base::BackgroundTask flusher_{[this] { flush(); }};
  base::BackgroundTask block_freer_{[this] { free_blocks(); }};
  base::BackgroundTask archiver_{[this] { archive(); }};
  base::BackgroundTask mirror_task_{[this] { copy_to_mirror(); }};
  base::BackgroundTask scrub_task_{[this] { scrub(); }};
  base::BackgroundTask ticker_{[this] { tick(); }};
};

}  // namespace fossil
