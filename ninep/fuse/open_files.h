#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <unordered_map>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/node_table.h"

struct fuse_session;

namespace ninep::fuse {

// What one open(2) made. Thread-safe.
class OpenFile {
 public:
  OpenFile(std::shared_ptr<Node> node, RemotePosixFile file, OpenMode mode);

  Node& node() const { return *node_; }
  const SharedFile& file() const { return file_; }

  // Only a fid that cannot read appends, and it does so for good, whereas fcntl can change
  // O_APPEND. So this may be a second fid.
  const RemotePosixFile& writer(bool appends);

 private:
  const std::shared_ptr<Node> node_;
  const SharedFile file_;
  const bool appends_;
  base::Mutex mutex_;
  std::optional<RemotePosixFile> other_writer_ GUARDED_BY(mutex_);
};

// The open files by handle, and the freshness of their pages in the kernel. Thread-safe.
//
// The kernel never asks before it uses a mapped page, and cannot see a change that leaves size and
// mtime alone. So a thread of this class watches the version of every open file.
class OpenFiles {
 public:
  OpenFiles(NodeTable& nodes, fuse_session& session);

  uint64_t add(uint32_t uid, const std::shared_ptr<OpenFile>& opened);
  std::shared_ptr<OpenFile> get(uint64_t handle) const;
  void remove(uint64_t handle);

  // Whether the pages that the kernel has from before are good for a file that was just opened.
  bool may_keep_pages(const OpenFile& opened) const;

  // Has the kernel drop its pages if the file has changed. That waits for reads and writes, so it
  // is not for the threads that answer them.
  void refresh(const OpenFile& opened) const;

  void stop() { watcher_.stop(); }

 private:
  static constexpr std::chrono::milliseconds kWatchPeriod{500};

  void watch();

  NodeTable& nodes_;
  fuse_session& session_;
  mutable base::Mutex mutex_;
  std::unordered_map<uint64_t, std::shared_ptr<OpenFile>> files_ GUARDED_BY(mutex_);
  uint64_t next_handle_ GUARDED_BY(mutex_) = 1;
  base::BackgroundTask watcher_;
};

}  // namespace ninep::fuse
