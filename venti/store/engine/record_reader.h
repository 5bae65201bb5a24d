#pragma once

#include <cstdint>
#include <list>
#include <memory>
#include <unordered_map>

#include "base/device.h"
#include "base/mutex.h"
#include "base/wait.h"
#include "venti/store/engine/record.h"

namespace venti::engine {

// Reads records from a data file. It keeps the last few that it inflated, so that reading blocks
// in order inflates each record once. Thread-safe; its lock covers no read and no inflating.
class RecordReader {
 public:
  explicit RecordReader(base::Device& data) : data_(data) {}

  // The record at `offset`, in a file whose records stop at `end`. Throws `damaged` if there is
  // none, and whatever the device throws.
  std::shared_ptr<const Record> read(uint64_t offset, uint64_t end,
                                     base::Wait wait = base::Wait::yes);

 private:
  struct Cached {
    uint64_t offset;
    std::shared_ptr<const Record> record;
  };

  Record fetch(uint64_t offset, uint64_t end, base::Wait wait);
  void read_bytes(uint64_t offset, base::MutableByteView bytes, base::Wait wait);
  std::shared_ptr<const Record> recall(uint64_t offset);
  void remember(Cached cached);

  base::Device& data_;
  base::Mutex mutex_;
  std::list<Cached> cache_ GUARDED_BY(mutex_);  // The most recently used comes first.
  std::unordered_map<uint64_t, std::list<Cached>::iterator> by_offset_ GUARDED_BY(mutex_);
  size_t cached_bytes_ GUARDED_BY(mutex_) = 0;
};

}  // namespace venti::engine
