#pragma once

#include <thread>

#include "ninep/fuse/cache.h"
#include "ninep/fuse/open_files.h"
#include "ninep/fuse/server_link.h"
#include "ninep/fuse/spare_fids.h"

namespace ninep::fuse {

// A thread that hears from the server what others have changed, and passes it on to the cache and
// the kernel. The cache is suspended whenever it cannot.
class ChangeListener {
 public:
  struct Parts {
    ServerLink& link;
    Cache& cache;
    Notifier& notifier;
    OpenFiles& open_files;
    SpareFids& spare_fids;
  };

  // `top` is the qid path of the mount's own directory.
  ChangeListener(const Parts& parts, uint64_t top);

  // The link must have been stopped.
  void stop();

 private:
  void follow_connections();
  void follow(const PosixClient& client);

  const Parts parts_;
  const uint64_t top_;
  std::jthread thread_;
};

}  // namespace ninep::fuse
