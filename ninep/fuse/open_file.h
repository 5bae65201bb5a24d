#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>

#include "base/log.h"
#include "base/mutex.h"
#include "ninep/fuse/resolver.h"

namespace ninep::fuse {

// What one open(2) made. It outlasts a connection, unless that has cost it writes or locks.
// Thread-safe.
class OpenFile : public std::enable_shared_from_this<OpenFile> {
 public:
  struct Parts {
    NodeTable& table;
    Resolver& resolver;
    ServerLink& link;
    base::Log& log;
  };

  // `flags` are those of open(2).
  OpenFile(const Parts& parts, NodePointer node, uint32_t uid, int flags, SharedFile file);
  OpenFile(const OpenFile&) = delete;
  OpenFile& operator=(const OpenFile&) = delete;
  ~OpenFile();

  static OpenMode mode_for(int flags);

  const NodePointer& node() const { return node_; }
  uint32_t uid() const { return uid_; }
  bool is_synchronous() const;
  bool is_readable() const { return mode_for(flags_).read; }

  // Its fid, which is opened again on a new connection. Throws `device_failed`, now and for good,
  // if it cannot go on as if nothing had happened.
  SharedFile file();

  // Its fid, if that can serve another opening for reading. Else null.
  SharedFile reusable_file() const;

  void allow_write_behind() { may_write_behind_ = true; }
  bool may_write_behind() const { return may_write_behind_; }

  // For when the server has refused writes that the program was told were made.
  void fail(const base::Error& refusal);

  // With the attributes that the server gave after a change.
  void note_changed(const Attributes& attributes);
  void sync();

  // Runs `action`, which ends by syncing the file.
  void sync_by(const std::function<void()>& action);

  // Whether a close has to find out if it is still sound.
  bool has_something_to_lose() const;

  // Whether its reads and writes go round the page cache.
  bool is_uncached = false;

  // Those who hold locks through it.
  std::atomic<size_t> lock_owners = 0;

 private:
  bool may_be_mapped() const;
  void log_failure(std::string_view reason) const;
  void reopen(const SharedFile& old);
  std::optional<std::string_view> try_reopen(std::optional<RemotePosixFile::Found>& found);
  bool has_kept_writes(const Attributes& now) const;

  const Parts parts_;
  const NodePointer node_;
  const uint32_t uid_;
  const int flags_;
  std::atomic<bool> may_write_behind_ = false;

  base::Mutex reopen_mutex_;  // Guards no data: only those who need the fid wait for it.
  mutable base::Mutex mutex_;
  SharedFile file_ GUARDED_BY(mutex_);  // Null once it has failed.
  std::optional<base::Error> refusal_ GUARDED_BY(mutex_);
  uint64_t run_ GUARDED_BY(mutex_);
  std::optional<Attributes> unsynced_ GUARDED_BY(mutex_);  // After its last change.
};

}  // namespace ninep::fuse
