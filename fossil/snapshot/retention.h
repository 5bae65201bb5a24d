#pragma once

#include <set>

#include "fossil/snapshot/snapshots.h"

namespace fossil {

// Keeps the last snapshot of each of so many hours, days and weeks, counting back through those
// that have one. Those that are not plain stand for no period, and are kept for a week.
struct Retention {
  uint64_t hourly = 0;
  uint64_t daily = 0;
  uint64_t weekly = 0;

  // The paths of those of `snapshots`, which are oldest first, that it does not keep.
  std::set<std::string> unwanted(const std::vector<Snapshot>& snapshots,
                                 const base::Clock& clock) const;
};

}  // namespace fossil
