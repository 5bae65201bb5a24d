#pragma once

#include <memory>
#include <string>

#include "base/log.h"
#include "base/net/socket.h"

namespace ninep {

// A 9P2000.L server's tree, mounted through FUSE and served by threads of its own. When root
// mounts, every user may use it, and the server sees each by their uid. Thread-safe.
//
// The server may be in this process, but nothing that it does may touch the mount point. The log
// must outlive this.
class Mount {
 public:
  // Returns once the mount answers. Makes the mount point if it is missing, and first clears a dead
  // mount of ours from it. If FUSE cannot be used, the error says why and what to do.
  Mount(base::Socket server, const std::string& user, const std::string& tree,
        const std::string& mount_point, base::Log& log);

  // Unmounts, even while files are open: calls on those fail from then on.
  ~Mount();

  // Returns once it is unmounted, whether by `unmount` or from outside.
  void wait_until_unmounted() const;

  void unmount();

 private:
  class Session;

  std::unique_ptr<Session> session_;
};

}  // namespace ninep
