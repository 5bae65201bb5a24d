#pragma once

#include <functional>
#include <set>
#include <string>
#include <vector>

#include "venti/hold.h"
#include "venti/local/local_store.h"

namespace venti {

struct ReclaimReport {
  bool is_estimate = true;
  std::vector<StoredRoot> dropped_roots{};
  uint64_t kept_roots = 0;
  uint64_t blocks = 0;  // These two are of the store as it was.
  uint64_t bytes = 0;
  uint64_t freed_blocks = 0;
  uint64_t freed_bytes = 0;

  // A line for each root that goes.
  std::string roots_text(const base::Clock& clock) const;
  std::string summary() const;
  std::string json() const;
};

struct ReclaimRequest {
  bool is_dry_run = false;
  // Which roots stay for their own sake. The others do if something that stays leads to them.
  std::function<bool(const StoredRoot&)> keeps_root = [](const StoredRoot&) { return true; };
  // Lists what else is needed: blocks that must be there, and blocks that may be.
  std::function<void(Hold& certain, Hold& possible)> list_needs = [](Hold&, Hold&) {};
  // Hears what will go, before anything does.
  std::function<void(const ReclaimReport&)> on_plan = [](const ReclaimReport&) {};
  // Hears of each further part that has been read. It may throw, and then nothing is freed.
  std::function<void(uint64_t bytes)> on_progress = [](uint64_t) {};
};

}  // namespace venti
