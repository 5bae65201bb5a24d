#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <unordered_map>
#include <vector>

#include "base/mutex.h"
#include "ninep/server/operation.h"

namespace ninep {

class Watcher;

// Tells each mount which files others have changed, so that it can keep what it knows of the rest.
// Files go by their qid paths, so nobody learns a name from it. Thread-safe.
//
// A mount that still has a file's old name would write to the file by it. So a request that takes a
// name from a file that lives on is answered only once those mounts have caught up.
class ChangeFeed {
 public:
  // For when the change is made or just before, under a lock that its readers take. It is put down
  // to the request that this thread is performing, unless it `is_side_effect`.
  void note(uint64_t path, Change change, bool is_side_effect = false);
  void note_everything();

  // Waits until the mounts have caught up with what was changed outside any request.
  void settle() { await_mounts(nullptr, Clock::now(), base::Wait::yes); }

 private:
  friend class Watcher;

  using Clock = std::chrono::steady_clock;

  void await_mounts(const Watcher* asker, Clock::time_point time, base::Wait wait);

  base::Mutex mutex_;
  base::Condition caught_up_;
  std::vector<Watcher*> mounts_ GUARDED_BY(mutex_);
};

// One connection's part in a ChangeFeed. It hears of changes from its first Tmount on. Thread-safe.
class Watcher {
 public:
  // `wake` says that `take` now has an answer. It may run on any thread, and must not wait.
  Watcher(std::shared_ptr<ChangeFeed> feed, std::function<void()> wake)
      : feed_(std::move(feed)), wake_(std::move(wake)) {}
  Watcher(const Watcher&) = delete;
  Watcher& operator=(const Watcher&) = delete;
  ~Watcher();

  // As ninep::perform.
  Reply perform(Operation& operation, Service& service, base::Wait wait);

  // For a Twatch. Nothing if it has to wait.
  std::optional<Rwatch> take();

 private:
  friend class ChangeFeed;

  using Clock = ChangeFeed::Clock;
  class HeldFiles;

  void join();
  void hold(FidState& fid);

  // The feed's lock guards the rest.
  bool add(uint64_t path, Change change, bool is_awaited);
  void add_everything();
  void note_news(bool is_awaited);
  std::optional<Clock::time_point> behind_since() const;

  const std::shared_ptr<ChangeFeed> feed_;
  const std::function<void()> wake_;
  std::atomic<bool> is_mount_ = false;
  std::shared_ptr<HeldFiles> held_;  // Set before `is_mount_`.

  std::unordered_map<uint64_t, bool> changed_;  // Whether each has lost a name.
  bool is_everything_ = false;
  bool is_asking_ = false;

  // Of the first change that somebody waits for: among those to be taken, and those last taken.
  std::optional<Clock::time_point> untaken_since_;
  std::optional<Clock::time_point> taken_since_;
};

}  // namespace ninep
