#pragma once

#include <thread>
#include <vector>

#include "base/descriptor.h"

struct fuse_session;

namespace ninep::fuse {

// The threads that take a mounted session's requests. libfuse's own loop can be stopped only by a
// signal or a request, and then cancels its threads.
class RequestLoop {
 public:
  explicit RequestLoop(fuse_session& session);
  ~RequestLoop() { stop(); }

  // Returns once the loop has been stopped, or the kernel has ended the session. Thread-safe.
  void wait() const;

  // Waits for the requests in progress.
  void stop();

 private:
  base::Descriptor make_poller() const;
  void serve(const base::Descriptor& poller);

  fuse_session& session_;
  base::Descriptor ended_;  // An eventfd that, once readable, stays so.
  std::vector<std::jthread> threads_;
};

}  // namespace ninep::fuse
