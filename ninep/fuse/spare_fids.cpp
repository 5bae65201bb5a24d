#include "ninep/fuse/spare_fids.h"

#include <algorithm>

namespace ninep::fuse {
namespace {

// To the server they are open files, which keep their space and their snapshots.
constexpr size_t kMostSpares = 256;
constexpr std::chrono::seconds kSpareLife{30};

}  // namespace

void SpareFids::keep(NodePointer node, uint32_t uid, SharedFile file) {
  std::list<Spare> dropped;  // So that their clunks come after the lock.
  const base::Lock lock(mutex_);
  oldest_first_.push_back({std::move(node), uid, std::move(file), Clock::now() + kSpareLife});
  if (oldest_first_.size() > kMostSpares) {
    dropped.splice(dropped.end(), oldest_first_, oldest_first_.begin());
  }
  timer_.run_within(kSpareLife);
}

SharedFile SpareFids::take(const Node& node, uint32_t uid) {
  const base::Lock lock(mutex_);
  const auto found = std::ranges::find_if(oldest_first_, [&](const Spare& spare) {
    return spare.node.get() == &node && spare.uid == uid && spare.file->is_connected();
  });
  if (found == oldest_first_.end()) {
    return nullptr;
  }
  SharedFile file = std::move(found->file);
  oldest_first_.erase(found);
  return file;
}

void SpareFids::drop(NodeId id) {
  const NodePointer node = table_.find(id);
  if (!node || node->is_directory) {
    return;
  }
  table_.drop_cached_files(id);
  std::list<Spare> dropped;
  const base::Lock lock(mutex_);
  for (auto next = oldest_first_.begin(); next != oldest_first_.end();) {
    if (const auto spare = next++; spare->node == node) {
      dropped.splice(dropped.end(), oldest_first_, spare);
    }
  }
}

void SpareFids::drop_expired() {
  std::list<Spare> dropped;
  const Clock::time_point now = Clock::now();
  const base::Lock lock(mutex_);
  while (!oldest_first_.empty() && oldest_first_.front().end <= now) {
    dropped.splice(dropped.end(), oldest_first_, oldest_first_.begin());
  }
  if (!oldest_first_.empty()) {
    timer_.run_within(std::chrono::ceil<std::chrono::seconds>(oldest_first_.front().end - now));
  }
}

}  // namespace ninep::fuse
