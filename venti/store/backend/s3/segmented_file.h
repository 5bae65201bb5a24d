#pragma once

#include "base/device.h"
#include "base/mutex.h"
#include "venti/store/backend/s3/digests.h"
#include "venti/store/backend/s3/range_cache.h"
#include "venti/store/backend/s3/uploads.h"
#include "venti/store/engine/distant_data.h"

namespace venti::s3 {

struct SegmentedFileOptions {
  uint64_t segment_bytes = 16 * base::kMiB;
  uint64_t cache_bytes = 64 * base::kMiB;
};

// A bucket's segments, joined, as a store's data file. It can only be appended to, with whole
// records. They gather in memory and leave as a segment when there are enough, or at a barrier.
//
// A write or a barrier that throws `unavailable` has lost nothing, and can be made again.
class SegmentedFile final : public base::Device, public engine::DistantData {
 public:
  // New segments are named for `state`. One with a root leaves only once all before it have arrived
  // and `confirm` has not thrown, so that no crash and no other writer finds a root without its
  // files. Without `confirm` it is only read.
  SegmentedFile(Bucket& bucket, std::vector<Segment> segments, uint32_t state,
                SegmentedFileOptions options, std::function<void()> confirm);

  const std::string& name() const override { return bucket_.name(); }
  uint64_t size() const override;
  void resize(uint64_t size) override;
  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override;
  void barrier() override;
  uint64_t end_of_piece(uint64_t offset) const override;

  void prefetch(std::span<const uint64_t> offsets) override;
  std::vector<bool> vouch_for(std::span<const Duplicate> duplicates) override;
  void note_damage(uint64_t offset, uint64_t size) override;

  // Shows `visit` the segments that lie before `end`, under the lock.
  void visit_segments(uint64_t end,
                      const std::function<void(std::span<const Segment>)>& visit) const;

  // For one that has the bytes of several, in their place.
  void note_merged(const Segment& merged);

  // Nothing for bytes that are still gathering.
  std::optional<Segment> segment_at(uint64_t offset) const;

 private:
  uint64_t sealed_size() const REQUIRES(mutex_) {
    return segments_.empty() ? 0 : segments_.back().end();
  }
  void make_way() REQUIRES(mutex_);
  void seal() REQUIRES(mutex_);
  void read_all(uint64_t offset, std::span<const base::MutableByteView> parts, base::Wait wait);
  size_t read_some(uint64_t offset, base::MutableByteView bytes, base::Wait wait);
  std::optional<Segment> uploaded_segment_at(uint64_t offset) const;

  Bucket& bucket_;
  const uint64_t segment_bytes_;
  const std::function<void()> confirm_;
  RangeCache cache_;
  DigestCache digests_{bucket_};
  Uploads uploads_{bucket_};

  // Taken before the uploads' lock, and never held across a request.
  mutable base::Mutex mutex_;
  std::vector<Segment> segments_ GUARDED_BY(mutex_);
  base::Bytes gathering_ GUARDED_BY(mutex_);
  bool gathers_a_root_ GUARDED_BY(mutex_) = false;
  SegmentName next_name_ GUARDED_BY(mutex_);

  base::WorkerPool fetchers_{kSmallRequestsAtOnce};
};

}  // namespace venti::s3
