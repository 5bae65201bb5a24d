#pragma once

#include <atomic>
#include <cerrno>
#include <chrono>
#include <initializer_list>
#include <list>
#include <optional>
#include <vector>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/cache.h"
#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {

class Call;

enum class Effect {
  looks,
  changes,
  in_background,  // No process waits for the answer.
};

// The calls in progress. A thread that waits for a server or for Venti cannot be called back, so
// this answers for it when its caller is to be let go. Thread-safe.
class Calls {
 public:
  Calls(Cache& cache, Notifier& notifier);

  void stop() { watcher_.stop(); }

 private:
  friend class Call;

  void add(Call& call);

  // Returns false if it has been answered already.
  bool take(Call& call);
  bool is_interrupted(const Call& call);
  bool is_in_group(const Call& call, gid_t group);
  void take_turn(Call& call, std::initializer_list<NodeId> nodes);
  void end_let_go(const Call& call);
  void watch();

  Cache& cache_;
  Notifier& notifier_;
  base::Mutex mutex_;
  std::list<Call*> oldest_first_ GUARDED_BY(mutex_);
  std::vector<const Call*> let_go_ GUARDED_BY(mutex_);  // Changes that go on without their callers.
  base::Condition changed_;
  bool is_watching_ GUARDED_BY(mutex_) = false;
  uint32_t next_number_ GUARDED_BY(mutex_);
  base::BackgroundTask watcher_;
};

// One request of the kernel's, which is answered once.
class Call {
 public:
  Call(Calls& calls, fuse_req_t request, Effect effect);
  Call(const Call&) = delete;
  Call& operator=(const Call&) = delete;
  ~Call();

  // With one of libfuse's reply functions. Returns whether the kernel has taken that answer.
  bool reply(const auto& send, const auto&... answer) {
    return calls_.take(*this) && send(request_, answer...) == 0;
  }

  void succeed() { reply(fuse_reply_err, 0); }
  void fail(int number) { reply(fuse_reply_err, number); }

  // For a change to these nodes. It waits for any earlier one whose caller has been let go, or that
  // could land on top of it. Throws if its own caller is let go meanwhile.
  void take_turn(std::initializer_list<NodeId> nodes) { calls_.take_turn(*this, nodes); }

  // Whether nobody waits for the answer any more.
  bool is_abandoned() const { return is_answered_; }

  // The same, or any signal has come.
  bool is_interrupted() const { return calls_.is_interrupted(*this); }

  bool is_in_group(gid_t group) const { return calls_.is_in_group(*this, group); }

  // Not zero, and hardly that of any other call to any mount.
  uint32_t number() const { return number_; }

  const fuse_ctx caller;

  // From the start of this try.
  Cache::Ticket ticket = 0;

  // It is being tried again on a new connection, and the server may have done it already.
  bool is_repeat = false;

  // Of a file that it appends to: the size that was known before the first try.
  std::optional<uint64_t> size_before;

  // For one whose flags say more than its kind does.
  void set_effect(Effect effect) { effect_ = effect; }
  Effect effect() const { return effect_; }

 private:
  friend class Calls;

  Calls& calls_;
  fuse_req_t request_;
  std::atomic<Effect> effect_;
  const std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  uint32_t number_ = 0;
  std::list<Call*>::iterator position_;
  std::atomic<bool> is_answered_ = false;
  bool is_let_go_ = false;  // As a change.
  std::vector<NodeId> nodes_;
};

}  // namespace ninep::fuse
