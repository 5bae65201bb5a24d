#pragma once

#include "base/background_task.h"
#include "base/log.h"
#include "base/mutex.h"
#include "venti/store/backend/s3/state.h"

namespace venti::s3 {

// The right to write a store. Its holder rewrites its state every few seconds, and others wait
// until it has let go or been silent for a minute.
//
// Safety rests on no clock. Writers never share a key, and one that has been passed over finds out
// at its next `confirm`, before it promises anything, and can commit no reclaim. Thread-safe.
class Lease {
 public:
  Lease(Bucket& bucket, base::Log& log);
  // Lets go.
  ~Lease();

  // Makes a new state, also if it has the lease. Throws `busy` while another process does.
  State acquire(bool is_for_a_disk);
  // Whoever takes over after this has returned sees all that was uploaded before.
  void confirm();

  // What the segments of a reclaim are named with, which is new each time; and what makes them
  // count.
  uint32_t begin_revision();
  State commit_revision();

 private:
  void refuse_if_taken(const State& newest) const;
  bool try_make(State next) REQUIRES(mutex_);
  void advance(State next) REQUIRES(mutex_);
  void require_conditional_writes() REQUIRES(mutex_);
  void follow_own_states() REQUIRES(mutex_);
  [[noreturn]] void fail_passed_over() REQUIRES(mutex_);
  void renew();

  Bucket& bucket_;
  base::Log& log_;
  const State::Writer self_;

  // Held across requests, since a state must not be renewed and replaced at once.
  base::Mutex mutex_;
  std::optional<State> held_ GUARDED_BY(mutex_);
  bool is_passed_over_ GUARDED_BY(mutex_) = false;

  base::BackgroundTask renewer_{[this] { renew(); }};
};

}  // namespace venti::s3
