#pragma once

#include "venti/store/backend/backend.h"
#include "venti/store/backend/s3/segmented_file.h"

namespace venti::s3 {

struct BucketOptions {
  EngineOptions engine{};
  SegmentedFileOptions file{};
  bool is_for_a_disk = false;
  std::shared_ptr<engine::Folder> catalog{};  // Without one, each start fetches every index.
  std::chrono::milliseconds renewal_period{20'000};
};

// A store's data in a bucket's segments, and its index in a catalog that is filled from theirs. A
// reclaim rewrites only the segments that lose blocks. The clock and the log must outlive it.
std::unique_ptr<Backend> bucket_backend(std::shared_ptr<Bucket> bucket, const base::Clock& clock,
                                        base::Log& log, BucketOptions options);

}  // namespace venti::s3
