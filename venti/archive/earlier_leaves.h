#pragma once

#include <optional>
#include <vector>

#include "venti/archive/stream_reader.h"

namespace venti {

// The leaves' scores in the earlier versions of some files. Only pointer blocks are read.
class EarlierLeaves {
 public:
  EarlierLeaves(Store& store, std::vector<Entry> streams);

  // By rising stream and offset. The zero score where nothing is known.
  Score at(size_t stream, uint64_t offset);

  // Whether every leaf's score is known and none marks damage. Afterwards `at` knows nothing more
  // of this stream.
  bool is_whole(size_t stream);

 private:
  StreamReader reader_;
  std::optional<size_t> stream_;
  std::optional<Extent> extent_;
};

}  // namespace venti
