#pragma once

#include <chrono>
#include <list>
#include <memory>
#include <set>

#include "base/mutex.h"
#include "venti/store/backend/s3/segment.h"

// A score does not prove that two blocks are the same, since SHA-1 is broken. So a large segment
// comes with a SHA-256 of each block, by which duplicates are known without fetching it.
namespace venti::s3 {

constexpr uint64_t kLeastBytesWithDigests = base::kMiB;

// Of the blocks that can be read.
base::Bytes digests_of(base::ByteView records);

// The digests of the segments that were asked for last. Thread-safe.
class DigestCache {
 public:
  using Digest = std::array<uint8_t, 16>;
  using Digests = std::vector<Digest>;  // Sorted.

  explicit DigestCache(Bucket& bucket) : bucket_(bucket) {}

  // Empty if the segment has none, is in doubt, or is not all there.
  std::shared_ptr<const Digests> of(const Segment& segment);

  // For good, if the bucket takes note of it.
  void doubt(const Segment& segment, bool may_write);

  static bool has(const Digests& digests, const BlockWrite& block);

 private:
  struct Cached {
    SegmentName name;
    std::shared_ptr<const Digests> digests;
    std::chrono::steady_clock::time_point end;
  };

  Digests fetch(const Segment& segment);

  Bucket& bucket_;
  base::Mutex mutex_;
  std::list<Cached> oldest_first_ GUARDED_BY(mutex_);
  size_t digest_count_ GUARDED_BY(mutex_) = 0;
  std::set<SegmentName> doubted_ GUARDED_BY(mutex_);
};

}  // namespace venti::s3
