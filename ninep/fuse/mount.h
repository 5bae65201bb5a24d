#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/log.h"
#include "base/net/socket.h"

namespace ninep {

class Channel;

// One or the other.
struct MountSource {
  std::function<base::Socket()> dial{};  // Called again whenever the connection is lost.
  std::shared_ptr<Channel> local{};
};

struct MountSettings {
  std::string point;
  std::string user;
  std::string tree{};

  // How long calls wait for a server that has gone.
  std::chrono::seconds patience{120};

  // What the table of mounts shows as its source, and options such as "ro" for the kernel.
  std::string name = "fossilfs";
  std::vector<std::string> options{};
};

// A 9P2000.L server's tree, mounted through FUSE and served by threads of its own. When root
// mounts, every user may use it, and the server sees each by their uid. Thread-safe.
//
// The server may be in this process, but nothing that it does may touch the mount point. The log
// must outlive this.
class Mount {
 public:
  // Returns once the mount answers. Makes the mount point if it is missing, and first clears a dead
  // mount of ours from it. If FUSE cannot be used, the error says why and what to do.
  Mount(MountSource source, const MountSettings& settings, base::Log& log);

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
