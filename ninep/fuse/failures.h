#pragma once

#include <atomic>

#include "base/log.h"
#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {

// Where exceptions become the kernel's error numbers. Thread-safe.
class Failures {
 public:
  explicit Failures(base::Log& log) : log_(log) {}

  // Answers with the exception that is being handled.
  void reply(fuse_req_t request) { fuse_reply_err(request, current_number()); }

  // The connection is about to be ended on purpose, which is no news.
  void expect_loss() { reported_loss_ = true; }

 private:
  int current_number();

  base::Log& log_;
  std::atomic<bool> reported_loss_ = false;
};

}  // namespace ninep::fuse
