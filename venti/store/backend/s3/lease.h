#pragma once

#include "base/background_task.h"
#include "base/log.h"
#include "base/mutex.h"
#include "venti/store/backend/s3/state.h"

namespace venti::s3 {

// The right to write a store. While its holder has work it rewrites its state every few seconds,
// and others wait until it has let go or been silent for a minute. An idle holder sends nothing.
//
// Safety rests on no clock. Writers never share a key, and one that has been passed over finds out
// at its next `confirm`, before it promises anything, and can commit no rewrite. Thread-safe.
class Lease {
 public:
  // The lease is renewed for as long as one of these lives, and a little longer.
  using Use = std::shared_ptr<const void>;

  Lease(Bucket& bucket, base::Log& log, std::chrono::milliseconds renewal_period);
  // Lets go.
  ~Lease();

  // Makes a new state, also if it has the lease. Throws `busy` while another process does.
  State acquire(bool is_for_a_disk, uint32_t likely_newest);

  // Null if another writer came while this one was idle, and has freed nothing. This one may then
  // acquire the lease again, unless it `has_unsynced` blocks.
  Use use(bool has_unsynced);

  // Whoever takes over after this has returned sees all that was uploaded before.
  void confirm();

  State state() const;

  struct Revision {
    uint32_t number;  // What a rewrite's segments are named with. It is new each time.
    bool was_swept;
  };

  Revision begin_revision();
  // Makes those segments count. After a failure they may or may not, and it can be called again.
  void commit_revision(uint32_t number);
  void note_swept();

 private:
  void refuse_if_taken(const State& newest) const;
  bool try_make(State next) REQUIRES(mutex_);
  void advance(State next) REQUIRES(mutex_);
  void require_conditional_writes() REQUIRES(mutex_);
  std::optional<State> find_successor() REQUIRES(mutex_);
  void require_no_successor() REQUIRES(mutex_);
  [[noreturn]] void fail_passed_over() REQUIRES(mutex_);
  void wake() REQUIRES(mutex_);
  void try_rewrite_state() REQUIRES(mutex_);
  void renew();

  Bucket& bucket_;
  base::Log& log_;
  const std::chrono::milliseconds renewal_period_;
  const State::Writer self_;

  const Use use_ = std::make_shared<char>();
  std::atomic<bool> is_awake_ = false;
  std::atomic<bool> was_used_ = false;  // Since the last renewal.

  // Held across requests, since a state must not be renewed and replaced at once.
  mutable base::Mutex mutex_;
  std::optional<State> held_ GUARDED_BY(mutex_);
  bool is_passed_over_ GUARDED_BY(mutex_) = false;
  bool may_return_ GUARDED_BY(mutex_) = false;
  bool has_conditional_writes_ GUARDED_BY(mutex_) = false;
  bool is_renewal_refused_ GUARDED_BY(mutex_) = false;

  base::BackgroundTask renewer_{[this] { renew(); }};
};

}  // namespace venti::s3
