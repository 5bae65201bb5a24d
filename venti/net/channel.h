#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "venti/net/link.h"
#include "venti/net/pipeline.h"
#include "venti/net/remote_store.h"

namespace venti::net {

// The thread that carries a pipeline's requests to a server, over one link after another. It dials
// only while some caller waits. Thread-safe.
class Channel {
 public:
  using Lock = std::unique_lock<std::mutex>;

  Channel(base::Address address, base::Log& log, RemoteStoreOptions options);
  ~Channel() { cancel(); }

  const std::string& server() const { return server_; }

  // False while the last attempt to reach the server failed.
  bool is_reachable() const { return reachable_; }
  uint64_t disconnects() const { return disconnects_; }

  // Throws `unavailable` once cancelled. The next five need the lock.
  Lock lock();

  Pipeline& pipeline() { return pipeline_; }
  WriteLog& writes() { return writes_; }

  // Has queued work sent, and waits until `done`, which may throw. Throws `unavailable` if the
  // server stays away for longer than the options allow.
  void await(Lock& lock, const std::function<bool()>& done);

  // The same until there is a link, but one failed dial is enough.
  void await_link(Lock& lock);

  void cancel();

 private:
  // From the first failure that a caller waited through, until the server does some new work.
  struct Outage {
    Deadline began;
    Deadline last_failure{};
    std::chrono::milliseconds pause{};
    std::string reason{};
  };

  void await_with(std::chrono::milliseconds patience, Lock& lock,
                  const std::function<bool()>& done);
  void check_not_cancelled() const;
  void run();
  bool await_need_to_dial();
  [[noreturn]] void drive(Link& link);
  bool exchange(Link& link);
  void note_failure(const std::string& reason);

  const base::Address address_;
  const std::string server_;
  base::Log& log_;
  const RemoteStoreOptions options_;
  Poller poller_;
  std::atomic<bool> reachable_ = true;
  std::atomic<uint64_t> disconnects_ = 0;

  // Covers the members below. It is never held while waiting for the network.
  std::mutex mutex_;
  std::condition_variable progressed_;
  std::condition_variable needed_;
  WriteLog writes_;
  Pipeline pipeline_;
  std::optional<Outage> outage_;
  size_t waiters_ = 0;
  bool has_new_waiter_ = false;
  bool linked_ = false;
  bool cancelled_ = false;

  std::jthread thread_;
};

}  // namespace venti::net
