#pragma once

#include "base/mutex.h"
#include "fossil/filesystem/file_system.h"

namespace fossil {

struct ScrubSettings {
  std::optional<uint64_t> interval_days{};
  uint64_t bytes_per_second = 16 * base::kMiB;
};

// Reads everything now and then, slowly, so that damage is found while another copy may still
// exist. Thread-safe.
class Scrubber {
 public:
  explicit Scrubber(FileSystem& file_system) : file_system_(file_system) {}

  ScrubSettings settings() const;
  void set_settings(const ScrubSettings& settings);

  // Makes one due at once.
  void request() { requested_ = true; }

  bool is_running() const { return running_; }

  // When the last one ended.
  std::optional<int64_t> last_seconds() const;

  // For one thread at a time. Failures are logged, and the next try is an hour later.
  // Returns whether it finished one.
  bool run_if_due(const std::stop_token& stop);

 private:
  bool is_due() const;
  void scrub(const std::stop_token& stop);

  FileSystem& file_system_;
  mutable base::Mutex mutex_;
  ScrubSettings settings_ GUARDED_BY(mutex_);
  std::atomic<bool> requested_ = false;
  std::atomic<bool> running_ = false;
  int64_t failed_at_seconds_ = 0;
};

}  // namespace fossil
