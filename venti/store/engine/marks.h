#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "base/device.h"

namespace venti::engine {

// What a reclaim notes of a block. A pointer block may stand above data and above directories.
enum class Mark : uint8_t { kept, walked, walked_as_directory };

// The marks of each entry of the index, by its number. Those that do not fit the memory go to a
// scratch file. A tree's blocks lie together, so that is seldom read. Not thread-safe.
class Marks {
 public:
  using OpenScratch = std::function<std::unique_ptr<base::Device>()>;

  Marks(OpenScratch open_scratch, uint64_t memory_bytes);

  void set(uint64_t number, Mark mark);
  bool has(uint64_t number, Mark mark);

 private:
  struct Page {
    uint64_t number = UINT64_MAX;
    base::Bytes bytes;
    bool is_changed = false;
  };

  Page& page_of(uint64_t entry_number);
  void store(Page& page);

  const OpenScratch open_scratch_;
  std::unique_ptr<base::Device> scratch_;
  std::vector<Page> pages_;  // Each has one place.
  std::vector<bool> is_stored_;
};

}  // namespace venti::engine
