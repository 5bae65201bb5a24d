#pragma once

#include <map>

#include "base/mutex.h"
#include "base/worker_pool.h"
#include "venti/store/backend/s3/segment.h"

namespace venti::s3 {

// Uploads a few segments at once, and keeps each in memory until the bucket has it. One that has
// failed is sent again by the next call that waits. Thread-safe.
class Uploads {
 public:
  explicit Uploads(Bucket& bucket) : bucket_(bucket) {}

  // Both throw if an upload fails meanwhile.
  void await_room();
  void await_those_added();

  // In the order of their names.
  void add(const SegmentName& name, base::Bytes records);

  // Returns false if the bucket has that segment by now.
  bool read(const SegmentName& name, uint64_t offset, base::MutableByteView bytes) const;

  // Empty, but with the memory of a segment that has gone, if there is one.
  base::Bytes take_buffer();

 private:
  static constexpr size_t kAtOnce = 4;

  struct Upload {
    base::Bytes records;
    bool has_failed = false;
  };

  void start(const SegmentName& name, Upload& upload);
  void await(const std::function<bool()>& done) REQUIRES(mutex_);

  Bucket& bucket_;

  mutable base::Mutex mutex_;
  base::Condition changed_;
  std::map<SegmentName, Upload> pending_ GUARDED_BY(mutex_);
  std::optional<base::Error> last_failure_ GUARDED_BY(mutex_);
  uint64_t failure_count_ GUARDED_BY(mutex_) = 0;
  std::vector<base::Bytes> spare_ GUARDED_BY(mutex_);

  base::WorkerPool workers_{kAtOnce};
};

}  // namespace venti::s3
