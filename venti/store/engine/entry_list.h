#pragma once

#include <functional>
#include <memory>

#include "base/device.h"
#include "venti/store/engine/index_entry.h"

namespace venti::engine {

// Entries that the index file lacks. If that is lost they are all of them, so what does not fit a
// few MiB goes to a scratch file. Not thread-safe.
class EntryList {
 public:
  uint64_t size() const { return spilled_count_ + newest_.size(); }
  bool empty() const { return size() == 0; }

  void append(std::span<const IndexEntry> entries);

  // Up to `most` from `first` on. Empty only at the end.
  IndexEntries read(uint64_t first, size_t most) const;

  void read_in_runs(const std::function<void(const IndexEntries&)>& visit) const;

 private:
  void try_spill();

  std::unique_ptr<base::Device> spilled_;
  uint64_t spilled_count_ = 0;
  bool has_failed_to_spill_ = false;
  IndexEntries newest_;
};

}  // namespace venti::engine
