#pragma once

#include <array>
#include <future>
#include <list>
#include <map>

#include "base/mutex.h"
#include "base/wait.h"
#include "venti/store/backend/s3/segment.h"

namespace venti::s3 {

// Reads parts of segments in chunks, and keeps those used last. The more of what lies around a
// chunk has been read, the more it fetches with it. Thread-safe; readers of one chunk share its
// request.
class RangeCache {
 public:
  // Less would hardly be quicker to fetch.
  static constexpr uint64_t kChunkBytes = 128 * base::kKiB;

  RangeCache(Bucket& bucket, uint64_t limit_bytes) : bucket_(bucket), limit_bytes_(limit_bytes) {}

  // `offset` counts from the segment's start. Throws `damaged` if the bucket lacks those bytes, and
  // `unavailable` for anything else.
  void read(const Segment& segment, uint64_t offset, base::MutableByteView bytes, base::Wait wait);

 private:
  using Key = std::pair<SegmentName, uint64_t>;
  using Chunk = std::shared_future<base::Bytes>;

  struct Cached {
    Chunk chunk;
    std::list<Key>::iterator recency;
  };

  Chunk chunk_at(const Segment& segment, uint64_t number, uint64_t needed, base::Wait wait);
  void note_read(uint64_t place) REQUIRES(mutex_);
  uint64_t reach_around(uint64_t place) const REQUIRES(mutex_);
  std::pair<uint64_t, uint64_t> run_for(const Segment& segment, uint64_t number,
                                        uint64_t needed) const REQUIRES(mutex_);
  void fetch(const Segment& segment, uint64_t first, std::span<std::promise<base::Bytes>> chunks);
  void forget(const Key& key) REQUIRES(mutex_);

  Bucket& bucket_;
  const uint64_t limit_bytes_;

  base::Mutex mutex_;
  std::map<Key, Cached> chunks_ GUARDED_BY(mutex_);
  std::list<Key> oldest_first_ GUARDED_BY(mutex_);
  // A ring of the chunks that were read last: their places in all segments joined, plus one.
  std::array<uint64_t, 128> read_places_ GUARDED_BY(mutex_){};
  size_t read_count_ GUARDED_BY(mutex_) = 0;
};

}  // namespace venti::s3
