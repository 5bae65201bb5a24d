#pragma once

#include <optional>
#include <set>
#include <string>
#include <tuple>

#include "base/mutex.h"
#include "ninep/fuse/call.h"
#include "ninep/fuse/open_files.h"

namespace ninep::fuse {

// Byte-range locks and flock, both kept by the server. Thread-safe.
class Locks {
 public:
  using Lock = RemotePosixFile::Lock;

  struct Request {
    OpenFile& opened;
    uint64_t owner;
    Lock lock{};
    bool waits = false;
    bool is_flock = false;
  };

  Locks(const OpenFiles& open_files, const Notifier& notifier);

  // Returns an errno, or zero. 9P cannot wait for a lock, so this asks again and again.
  int change(const Call& call, const Request& asked);

  std::optional<Lock> conflict(const Request& asked) const;

  // When a descriptor is closed, its process's locks on the file go.
  void note_closing(OpenFile& opened, uint64_t owner);

  // The locks that belong to an open file end with its fid.
  void note_closed(OpenFile& opened);

  // Has those who wait ask again.
  void wake() { changed_.notify_all(); }

 private:
  // A node, an owner, and an opening through which that owner has locked it.
  using Holding = std::tuple<NodeId, std::string, OpenFile*>;

  Lock signed_lock(const Request& asked, const RemotePosixFile& file) const;
  uint8_t ask(const Request& asked, uint32_t flags);
  int await(const Call& call, bool is_soon);
  void note_holding(OpenFile& opened, const std::string& owner, bool holds);

  const OpenFiles& open_files_;
  const Notifier& notifier_;
  const uint64_t mount_number_;
  base::Mutex mutex_;
  base::Condition changed_;
  std::set<Holding> holdings_ GUARDED_BY(mutex_);
  size_t waiting_ GUARDED_BY(mutex_) = 0;
};

}  // namespace ninep::fuse
