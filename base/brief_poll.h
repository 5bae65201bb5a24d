#pragma once

#include <functional>

namespace base {

// Waking a processor costs more than a small request does. So a thread that is about to sleep until
// its peer speaks first polls for a tenth of a millisecond. Each time that this is in vain, it
// sleeps at once for twice as many turns, so that a slow peer or a busy machine wastes next to
// nothing.
//
// Not thread-safe.
class BriefPoll {
 public:
  // Returns whether `has_happened` came to return true. It may not be called at all.
  bool operator()(const std::function<bool()>& has_happened);

  // Whether the next poll will be made. If not, this counts as one that was skipped.
  bool is_due();

 private:
  unsigned polls_to_skip_ = 0;
  unsigned penalty_ = 0;
};

}  // namespace base
