#pragma once

#include <chrono>
#include <list>

#include "base/background_task.h"
#include "base/mutex.h"
#include "ninep/fuse/node_table.h"

namespace ninep::fuse {

// The fids of files that were just read and closed, so that opening them again need not cross a
// slow link. Thread-safe.
class SpareFids {
 public:
  explicit SpareFids(NodeTable& table) : table_(table), timer_([this] { drop_expired(); }) {}

  // `file` is open for reading alone, and has no locks.
  void keep(NodePointer node, uint32_t uid, SharedFile file);

  // Null if there is none on the present connection.
  SharedFile take(const Node& node, uint32_t uid);

  // For a file that has lost a name. If it was open then, any fid of it keeps its space, so the
  // table's go too.
  void drop(NodeId id);

  void stop() { timer_.stop(); }

 private:
  using Clock = std::chrono::steady_clock;

  struct Spare {
    NodePointer node;
    uint32_t uid;
    SharedFile file;
    Clock::time_point end;
  };

  void drop_expired();

  NodeTable& table_;
  base::Mutex mutex_;
  std::list<Spare> oldest_first_ GUARDED_BY(mutex_);
  base::BackgroundTask timer_;
};

}  // namespace ninep::fuse
