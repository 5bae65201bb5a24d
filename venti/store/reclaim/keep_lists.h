#pragma once

#include <list>
#include <memory>
#include <optional>
#include <vector>

#include "base/mutex.h"
#include "venti/keep_list.h"

namespace venti {

// A store's keep lists. Thread-safe.
class KeepLists {
 public:
  explicit KeepLists(KeepList::OpenScratch open_scratch) : open_scratch_(std::move(open_scratch)) {}

  // It counts for as long as the result lives, and to the end of any reclaim that it meets.
  std::shared_ptr<KeepList> make();
  // Lists these if a reclaim is under way. Call it after the write, so that it finds them.
  void note_writes(std::span<const BlockWrite> blocks);

  // One reclaim at a time.
  void begin_reclaim();
  void end_reclaim();
  // All that count for it so far. Later ones are added at the end.
  std::vector<std::shared_ptr<KeepList>> of_reclaim() const;

 private:
  const KeepList::OpenScratch open_scratch_;

  mutable base::Mutex mutex_;
  std::list<std::weak_ptr<KeepList>> living_ GUARDED_BY(mutex_);
  std::vector<std::shared_ptr<KeepList>> of_reclaim_
      GUARDED_BY(mutex_);  // The first takes the writes.
};

}  // namespace venti
