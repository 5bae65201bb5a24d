#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "base/device.h"
#include "base/mutex.h"
#include "venti/store.h"

namespace venti {

// A list of blocks that a reclaim must keep, with all that they lead to. Add a block before writing
// or reading it: then either a reclaim keeps it, or the store answers as it is after that reclaim.
//
// All but the last few thousand are in a scratch file. Thread-safe.
class KeepList {
 public:
  using OpenScratch = std::function<std::unique_ptr<base::Device>()>;

  explicit KeepList(OpenScratch open_scratch) : open_scratch_(std::move(open_scratch)) {}

  // Never fails. If the list cannot grow, `read` fails instead, and so no reclaim frees anything.
  void add(const BlockName& block);

  uint64_t size() const;
  // Some of the blocks from the `first` on. None only at the end.
  std::vector<BlockName> read(uint64_t first) const;

 private:
  void spill() REQUIRES(mutex_);

  const OpenScratch open_scratch_;

  mutable base::Mutex mutex_;
  std::unique_ptr<base::Device> file_ GUARDED_BY(mutex_);
  uint64_t spilled_bytes_ GUARDED_BY(mutex_) = 0;
  base::Bytes recent_ GUARDED_BY(mutex_);
  std::string failure_ GUARDED_BY(mutex_);
};

}  // namespace venti
