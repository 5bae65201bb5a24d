#pragma once

#include <chrono>
#include <map>
#include <vector>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/failures.h"
#include "ninep/fuse/open_files.h"

namespace ninep::fuse {

// Byte-range locks and flock, both kept by the server. Thread-safe.
//
// 9P cannot wait for a lock, so one thread asks again for all who wait, however many they are.
class Locks {
 public:
  using Lock = RemotePosixFile::Lock;

  struct Request {
    fuse_req_t request;
    std::shared_ptr<OpenFile> opened;
    uint64_t owner;
    Lock lock;
    bool waits;
    bool is_flock;
  };

  Locks(const OpenFiles& open_files, Failures& failures);

  // Answers the request, now or later.
  void change(Request asked);

  std::optional<Lock> conflict(const OpenFile& opened, uint64_t owner, Lock lock);

  // When a descriptor is closed, its process's locks on the file go.
  void release_owner(const OpenFile& opened, uint64_t owner);

  // When the last descriptor of an open file is closed, the locks that belong to it go.
  void release_file(const OpenFile& opened);

  // Fails those who wait. The server must have been hung up on.
  void stop();

 private:
  static constexpr std::chrono::milliseconds kRetryPeriod{20};

  struct Holder {
    SharedFile file;
    uint32_t process;
  };
  using Key = std::pair<NodeId, uint64_t>;

  Lock signed_by(const Key& owner, Lock lock);
  bool try_answer(const Request& asked);
  void retry_waiting();

  const OpenFiles& open_files_;
  Failures& failures_;
  const uint64_t mount_number_;
  base::Mutex mutex_;
  std::map<Key, Holder> holders_ GUARDED_BY(mutex_);
  std::vector<Request> waiting_ GUARDED_BY(mutex_);
  bool stopped_ GUARDED_BY(mutex_) = false;
  base::BackgroundTask task_;
};

}  // namespace ninep::fuse
