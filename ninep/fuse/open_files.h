#pragma once

#include <chrono>
#include <memory>
#include <unordered_map>
#include <vector>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/cache.h"
#include "ninep/fuse/open_file.h"

namespace ninep::fuse {

// The open files by handle, and the freshness of their pages in the kernel. Thread-safe.
//
// The kernel never asks before it uses a page. So a thread of this class watches the version of
// every open file, which the cache usually has.
class OpenFiles {
 public:
  OpenFiles(NodeTable& table, Cache& cache, Notifier& notifier);

  uint64_t add(const std::shared_ptr<OpenFile>& opened);
  std::shared_ptr<OpenFile> get(uint64_t handle) const;
  void remove(uint64_t handle);

  // Whether the pages that the kernel has from before are good for a file that was just opened.
  bool may_keep_pages(Node& node, const Attributes& attributes) const;

  // Has the kernel drop the file's pages, if the server says that it has changed.
  void refresh(OpenFile& opened) const;

  // The same for the other open files of its directory, such as a database's log.
  void refresh_neighbours(const OpenFile& opened) const;

  // For when the cache has let go of something.
  void refresh_soon() { watcher_.run_within({}); }

  void stop() { watcher_.stop(); }

 private:
  static constexpr std::chrono::milliseconds kWatchPeriod{500};

  std::vector<std::shared_ptr<OpenFile>> all() const;
  void adopt(OpenFile& opened, const Attributes& attributes) const;
  void refresh_or_drop(OpenFile& opened,
                       const std::optional<Cache::KnownAttributes>& known = {}) const;
  void watch();

  NodeTable& table_;
  Cache& cache_;
  Notifier& notifier_;
  mutable base::Mutex mutex_;
  std::unordered_map<uint64_t, std::shared_ptr<OpenFile>> files_ GUARDED_BY(mutex_);
  uint64_t next_handle_ GUARDED_BY(mutex_) = 1;
  bool is_watching_ GUARDED_BY(mutex_) = false;
  base::BackgroundTask watcher_;
};

}  // namespace ninep::fuse
