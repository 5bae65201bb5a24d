#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "base/device.h"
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
  void spill();

  const OpenScratch open_scratch_;

  mutable std::mutex mutex_;
  std::unique_ptr<base::Device> file_;
  uint64_t spilled_bytes_ = 0;
  base::Bytes recent_;
  std::string failure_;
};

}  // namespace venti
