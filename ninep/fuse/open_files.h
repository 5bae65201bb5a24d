#pragma once

#include <chrono>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/open_file.h"

struct fuse_session;

namespace ninep::fuse {

// The open files by handle, and the freshness of their pages in the kernel. Thread-safe.
//
// The kernel never asks before it uses a mapped page, and cannot see a change that leaves size and
// mtime alone. So a thread of this class watches the version of every open file.
class OpenFiles {
 public:
  OpenFiles(NodeTable& table, fuse_session& session);

  uint64_t add(const std::shared_ptr<OpenFile>& opened);
  std::shared_ptr<OpenFile> get(uint64_t handle) const;
  void remove(uint64_t handle);

  // Whether the pages that the kernel has from before are good for a file that was just opened.
  bool may_keep_pages(Node& node, const Attributes& attributes) const;

  // Has the kernel write back and drop a file's pages. That waits for reads and writes of them.
  void drop_pages(const Node& node) const;

  void drop_attributes(const Node& node) const;

  // The same, if the file has changed.
  void refresh(OpenFile& opened) const;

  // The same for the other open files of its directory, such as a database's log.
  void refresh_neighbours(const OpenFile& opened) const;

  void stop() { watcher_.stop(); }

 private:
  static constexpr std::chrono::milliseconds kWatchPeriod{500};

  std::vector<std::shared_ptr<OpenFile>> regular_files() const;
  void refresh_or_drop(OpenFile& opened) const;
  void watch();

  NodeTable& table_;
  fuse_session& session_;
  mutable base::Mutex mutex_;
  std::unordered_map<uint64_t, std::shared_ptr<OpenFile>> files_ GUARDED_BY(mutex_);
  uint64_t next_handle_ GUARDED_BY(mutex_) = 1;
  bool is_watching_ GUARDED_BY(mutex_) = false;
  base::BackgroundTask watcher_;
};

}  // namespace ninep::fuse
