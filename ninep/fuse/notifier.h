#pragma once

#include <atomic>
#include <future>
#include <memory>
#include <string>
#include <vector>

#include "base/background_task.h"
#include "base/mutex.h"
#include "base/worker_pool.h"
#include "ninep/fuse/node_table.h"

struct fuse_session;

namespace ninep::fuse {

// What the kernel must ask for again.
struct Outdated {
  struct Name {
    NodeId parent;
    std::string name;
    bool is_directory = false;
  };

  std::vector<NodeId> attributes;
  std::vector<Name> names;
  std::vector<NodeId> listings{};  // With their directories' attributes.

  void add(const Node& node) { (node.is_directory ? listings : attributes).push_back(node.id); }
  bool empty() const { return attributes.empty() && names.empty() && listings.empty(); }
};

// Tells the kernel what it may no longer use. Thread-safe.
class Notifier {
 public:
  explicit Notifier(fuse_session& session);

  // These two also make the kernel pass over any attributes that are on their way to it.
  void drop_attributes(NodeId id) const;

  // Has the kernel write back and drop a file's pages. That waits for reads and writes of them.
  // No length reaches to the end.
  void drop_pages(NodeId id, uint64_t from = 0, uint64_t length = 0) const;

  // The kernel asks for a file's size before a read, but not before it uses a mapping or splices.
  // It takes a greater one only with a byte at the new end.
  void raise_size(NodeId id, uint64_t size, uint8_t last_byte) const;

  // For what others have changed. Waits, but only briefly for a name whose directory is in use.
  void expire(Outdated outdated);

  // Never waits, so a request may call it.
  void expire_soon(Outdated outdated);

  // To be called while requests are still answered.
  void stop();

 private:
  std::vector<std::future<void>> start_expiring(const Outdated& outdated);
  void expire_late();

  fuse_session& session_;
  std::atomic<bool> is_stopped_ = false;
  base::Mutex mutex_;
  Outdated due_ GUARDED_BY(mutex_);
  Outdated due_next_ GUARDED_BY(mutex_);
  std::unique_ptr<base::WorkerPool> workers_ GUARDED_BY(mutex_);
  base::BackgroundTask timer_;
};

}  // namespace ninep::fuse
