#include "ninep/fuse/unsynced_changes.h"

namespace ninep::fuse {

void UnsyncedChanges::note_change(uint64_t node) {
  const base::Lock lock(mutex_);
  changed_at_[node] = Clock::now();
}

void UnsyncedChanges::note_synced(Clock::time_point time) {
  const base::Lock lock(mutex_);
  std::erase_if(changed_at_, [time](const auto& change) { return change.second < time; });
}

void UnsyncedChanges::note_crash() {
  const base::Lock lock(mutex_);
  for (const auto& change : changed_at_) {
    lost_.insert(change.first);
  }
  changed_at_.clear();
}

bool UnsyncedChanges::take_loss(uint64_t node) {
  const base::Lock lock(mutex_);
  return lost_.erase(node) > 0;
}

}  // namespace ninep::fuse
