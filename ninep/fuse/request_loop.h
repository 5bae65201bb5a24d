#pragma once

#include <atomic>
#include <list>
#include <thread>

#include "base/brief_poll.h"
#include "base/descriptor.h"
#include "base/mutex.h"
#include "ninep/fuse/turn.h"

struct fuse_buf;
struct fuse_session;

namespace ninep::fuse {

// The threads that take a mounted session's requests. libfuse's own loop can be stopped only by a
// signal or a request, and then cancels its threads.
//
// A thread stays with its request however long that waits, so another starts whenever none is idle.
class RequestLoop {
 public:
  explicit RequestLoop(fuse_session& session);
  ~RequestLoop() { stop(); }

  // Returns once the loop has been stopped, or the kernel has ended the session. Thread-safe.
  void wait() const;

  // Waits for the requests in progress.
  void stop();

 private:
  void start_thread() REQUIRES(mutex_);
  void serve();
  bool take_requests(fuse_buf& buffer, base::BriefPoll& poll);
  void process(const fuse_buf& request);
  bool try_retire();

  fuse_session& session_;
  base::Descriptor ended_;  // An eventfd that, once readable, stays so.
  Turn turn_;
  base::Mutex mutex_;
  std::list<std::jthread> threads_ GUARDED_BY(mutex_);
  std::list<std::jthread> retired_ GUARDED_BY(mutex_);
  size_t idle_ GUARDED_BY(mutex_) = 0;
  std::atomic<bool> is_stopped_ = false;
};

}  // namespace ninep::fuse
