#pragma once

#include "tests/support/testing.h"
#include "tests/venti/store/backend/s3/memory_bucket.h"
#include "tests/venti/store_contract.h"
#include "venti/store/backend/s3/bucket_backend.h"
#include "venti/store/own_store.h"

namespace tests {

class StoreInBucket final : public StoreUnderTest {
 public:
  static constexpr venti::s3::SegmentedFileOptions kSmallSegments{60 * base::kKiB, base::kMiB};

  explicit StoreInBucket(std::shared_ptr<venti::s3::Bucket> bucket,
                         venti::s3::BucketOptions options = {},
                         venti::s3::SegmentedFileOptions sizes = kSmallSegments)
      : bucket_(std::move(bucket)), options_(std::move(options)) {
    options_.file = sizes;
    restart();
  }

  venti::OwnStore& store() override { return *store_; }

  void restart() override {
    store_.reset();
    store_ =
        std::make_unique<venti::OwnStore>(venti::s3::bucket_backend(bucket_, clock_, log, options_),
                                          log, venti::OwnStoreOptions{options_.engine});
    store_->open();
  }

  uint64_t space_used() override {
    uint64_t total = 0;
    for (const venti::s3::Listed& object : bucket_->list("data/", "")) {
      total += object.size;
    }
    return total;
  }

  RecordingLog log;

 private:
  std::shared_ptr<venti::s3::Bucket> bucket_;
  venti::s3::BucketOptions options_;
  ManualClock clock_;
  std::unique_ptr<venti::OwnStore> store_;
};

}  // namespace tests
