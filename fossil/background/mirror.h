#pragma once

#include <atomic>
#include <set>
#include <stop_token>

#include "base/mutex.h"
#include "fossil/filesystem/file_system.h"

namespace fossil {

struct MirrorStatus {
  std::string name;
  std::optional<venti::Score> copied_score{};
  // The archives that the mirror is not known to have, and the age of the oldest.
  uint64_t lag_archives = 0;
  int64_t lag_seconds = 0;
  // It holds the last archive whole, as far as has been seen since the last connection was made.
  bool is_current = false;
  uint64_t healed_blocks = 0;
  uint64_t missing_blocks = 0;  // They could not be read here.
  std::string failure{};
};

// Keeps a second Venti up with the last archive, and so with all before it. It stores nothing of
// its progress: a copy passes over what the other has, and never leaves a block there without
// those below it. If damage forces it to, the disk notes that, and copies look for every block
// until none is missing. Thread-safe.
class Mirror {
 public:
  explicit Mirror(FileSystem& file_system) : file_system_(file_system) {}
  ~Mirror() { set({}); }

  struct Target {
    std::string name;
    std::shared_ptr<venti::Store> store;  // Null for none.
  };

  // A copy that is under way fails soon.
  void set(Target target);
  Target target() const;
  void cancel() const;

  // Has the next copy read all that the mirror should hold, instead of a sample.
  void request_full_check() { wants_full_check_ = true; }

  // Returns once the mirror has the last archive. It reads a sample of that back at each connection
  // and each day. One caller at a time.
  void catch_up(const std::stop_token& stop = {});

  // Nothing without a target.
  std::optional<MirrorStatus> status() const;

 private:
  using ArchiveKey = std::pair<std::string, int64_t>;

  bool is_current() const;
  bool is_check_due() const;
  std::set<ArchiveKey> archives_in_venti() const;
  void pin(venti::Store& mirror, const venti::Score& last);
  void copy(const Target& to, const std::stop_token& stop);

  FileSystem& file_system_;
  std::atomic<bool> wants_full_check_ = false;

  mutable base::Mutex mutex_;
  Target target_ GUARDED_BY(mutex_);
  std::optional<venti::Score> copied_score_ GUARDED_BY(mutex_);
  uint64_t checked_disconnects_ GUARDED_BY(mutex_) = 0;
  std::optional<int64_t> checked_seconds_ GUARDED_BY(mutex_);
  std::optional<venti::Score> pin_ GUARDED_BY(mutex_);
  std::set<ArchiveKey> copied_archives_ GUARDED_BY(mutex_);
  std::string failure_ GUARDED_BY(mutex_);
};

}  // namespace fossil
