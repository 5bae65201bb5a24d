#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "venti/hold.h"

namespace venti {

// A store's holds. Thread-safe.
class Holds {
 public:
  explicit Holds(Hold::OpenScratch open_scratch) : open_scratch_(std::move(open_scratch)) {}

  // It counts for as long as the result lives, and to the end of any reclaim that it meets.
  std::shared_ptr<Hold> make();
  // Holds these if a reclaim is under way. Call it after the write, so that it finds them.
  void note_writes(std::span<const BlockWrite> blocks);

  // One reclaim at a time.
  void begin_reclaim();
  void end_reclaim();
  // All that count for it so far. Later ones are added at the end.
  std::vector<std::shared_ptr<Hold>> of_reclaim() const;

 private:
  const Hold::OpenScratch open_scratch_;

  mutable std::mutex mutex_;
  std::list<std::weak_ptr<Hold>> living_;
  std::vector<std::shared_ptr<Hold>> of_reclaim_;  // The first takes the writes.
};

}  // namespace venti
