#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "venti/store/backend/s3/bucket.h"

namespace tests {

class MemoryBucket final : public venti::s3::Bucket {
 public:
  using Objects = std::map<std::string, base::Bytes>;
  // Hears "put", "get", "list" or "remove", and the key, with no lock held. It may throw.
  using Hook = std::function<void(std::string_view verb, const std::string& key)>;

  explicit MemoryBucket(Objects objects = {}) : objects_(std::move(objects)) {}

  const std::string& name() const override { return name_; }
  void put(const std::string& key, base::ByteView bytes) override;
  bool put_if_absent(const std::string& key, base::ByteView bytes) override;
  std::optional<venti::s3::Object> get(const std::string& key,
                                       std::optional<venti::s3::Range> range) override;
  std::vector<venti::s3::Listed> list(const std::string& start, const std::string& after) override;
  void remove(const std::string& key) override;

  Objects objects() const;
  void before_each(Hook hook);
  // This one runs once a put or a remove has taken effect.
  void after_each_change(Hook hook);
  // Every object then seems to be so old.
  void set_age(int64_t seconds);

  bool ignores_conditions = false;

 private:
  void announce(std::string_view verb, const std::string& key,
                Hook MemoryBucket::* which = &MemoryBucket::hook_);

  const std::string name_ = "s3://memory";
  mutable std::mutex mutex_;
  Objects objects_;
  Hook hook_;
  Hook hook_after_;
  int64_t age_seconds_ = 0;
};

}  // namespace tests
