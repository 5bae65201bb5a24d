#pragma once

#include "base/device.h"
#include "base/log.h"
#include "venti/store/backend/s3/segment.h"
#include "venti/store/backend/s3/state.h"

namespace venti::s3 {

// Which segments a bucket has, as of one state.
struct Inventory {
  std::vector<SegmentName> current;
  // Those that a reclaim has replaced or never committed, and then those that it has emptied.
  std::vector<SegmentName> obsolete;
  std::vector<SegmentName> emptied;
  // Uploads run side by side, so a new segment may sort before the last few, but not before this.
  std::string last_stable_key;
  std::vector<Listed> recent;

  static Inventory take(Bucket& bucket, const State& state);

  // For the holder of that state. An empty segment hides its older versions until they have gone.
  void remove_waste(Bucket& bucket) const;
};

struct IndexLoading {
  Bucket& bucket;
  base::Log& log;
  bool mends;  // Whether to upload the indexes that had to be made again.

  // Fills `index`, which is empty, with the entries for those segments joined, and returns where
  // each of them lies. It fetches the records only of a segment whose index is missing or damaged.
  std::vector<Segment> load(const std::vector<SegmentName>& names, base::Device& index) const;
};

// Adds the entries of a segment whose records start at `offset`.
void append_entries(base::Device& index, engine::IndexEntries entries, uint64_t offset);

}  // namespace venti::s3
