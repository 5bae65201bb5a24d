#pragma once

#include <map>

#include "base/device.h"
#include "base/log.h"
#include "venti/store/backend/s3/segment.h"
#include "venti/store/backend/s3/state.h"

namespace venti::s3 {

// More segments than a store writes between two syncs.
constexpr size_t kRecentKeys = 64;

// Which segments a bucket has, as of one state.
struct Inventory {
  std::vector<SegmentName> current;
  // Those that a reclaim has replaced or never committed, and then those that it has emptied.
  std::vector<SegmentName> obsolete;
  std::vector<SegmentName> emptied;
  // Of those whose records are listed.
  std::map<SegmentName, uint64_t> sizes;
  // Uploads run side by side, so a new segment may sort before the last few, but not before this.
  std::string last_stable_key;
  std::vector<Listed> recent;

  // Of those that sort behind `after` and its other revisions, if it is given.
  static Inventory take(Bucket& bucket, const State& state, std::optional<SegmentName> after = {});

  bool has_waste() const { return !obsolete.empty() || !emptied.empty(); }

  // For a segment that a new revision is about to replace.
  void add_obsolete(const Segment& segment);

  // For the holder of that state. An empty segment hides its older versions until they have gone.
  void remove_waste(Bucket& bucket) const;
};

struct IndexLoading {
  Bucket& bucket;
  base::Log& log;
  bool mends;  // Whether to upload the indexes that had to be made again.

  // Appends those segments to `segments`, and their entries to `index`. It fetches the records only
  // of one whose index is missing or damaged. Throws `unavailable` if one has gone.
  void load(std::span<const SegmentName> names, std::vector<Segment>& segments,
            base::Device& index) const;
};

// Adds the entries of a segment whose records start at `offset`.
void append_entries(base::Device& index, engine::IndexEntries entries, uint64_t offset);

}  // namespace venti::s3
