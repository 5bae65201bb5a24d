#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "base/mutex.h"
#include "venti/net/link.h"
#include "venti/net/pipeline.h"
#include "venti/net/remote_store.h"

namespace venti::net {

// The thread that carries a pipeline's requests to a server, over one link after another. It dials
// only while some caller waits. Thread-safe.
class Channel {
 public:
  Channel(base::Address address, base::Log& log, RemoteStoreOptions options);
  ~Channel() { cancel(); }

  const std::string& server() const { return server_; }

  // False while the last attempt to reach the server failed.
  bool is_reachable() const { return reachable_; }
  uint64_t disconnects() const { return disconnects_; }

  // It is never held while waiting for the network.
  base::Mutex& mutex() RETURN_CAPABILITY(mutex_) { return mutex_; }

  // Throws `unavailable` once cancelled.
  void check_not_cancelled() const REQUIRES(mutex_);

  Pipeline& pipeline() REQUIRES(mutex_) { return pipeline_; }
  WriteLog& writes() REQUIRES(mutex_) { return writes_; }

  // Has queued work sent, and waits until `done`, which may throw. Throws `unavailable` if the
  // server stays away for longer than the options allow.
  void await(const std::function<bool()>& done) REQUIRES(mutex_);

  // The same until there is a link, but one failed dial is enough.
  void await_link() REQUIRES(mutex_);

  void cancel();

 private:
  // From the first failure that a caller waited through, until the server does some new work.
  struct Outage {
    Deadline began;
    Deadline last_failure{};
    std::chrono::milliseconds pause{};
    std::string reason{};
  };

  void await_with(std::chrono::milliseconds patience, const std::function<bool()>& done)
      REQUIRES(mutex_);
  void run();
  bool await_need_to_dial();
  [[noreturn]] void drive(Link& link);
  bool exchange(Link& link) REQUIRES(mutex_);
  void note_failure(const std::string& reason);

  const base::Address address_;
  const std::string server_;
  base::Log& log_;
  const RemoteStoreOptions options_;
  base::SocketWaiter socket_waiter_;
  std::atomic<bool> reachable_ = true;
  std::atomic<uint64_t> disconnects_ = 0;

  base::Mutex mutex_;
  base::Condition progressed_;
  base::Condition needed_;
  WriteLog writes_ GUARDED_BY(mutex_);
  Pipeline pipeline_ GUARDED_BY(mutex_);
  std::optional<Outage> outage_ GUARDED_BY(mutex_);
  size_t waiters_ GUARDED_BY(mutex_) = 0;
  bool has_new_waiter_ GUARDED_BY(mutex_) = false;
  bool linked_ GUARDED_BY(mutex_) = false;
  bool cancelled_ GUARDED_BY(mutex_) = false;

  std::jthread thread_;
};

}  // namespace venti::net
