#include "tests/venti/store/backend/s3/memory_bucket.h"

namespace tests {

void MemoryBucket::announce(std::string_view verb, const std::string& key,
                            Hook MemoryBucket::* which) {
  std::unique_lock lock(mutex_);
  const Hook hook = this->*which;
  lock.unlock();
  if (hook) {
    hook(verb, key);
  }
}

void MemoryBucket::put(const std::string& key, base::ByteView bytes) {
  announce("put", key);
  std::unique_lock lock(mutex_);
  objects_[key] = base::to_bytes(bytes);
  lock.unlock();
  announce("put", key, &MemoryBucket::hook_after_);
}

bool MemoryBucket::put_if_absent(const std::string& key, base::ByteView bytes) {
  announce("put", key);
  std::unique_lock lock(mutex_);
  if (ignores_conditions) {
    objects_.erase(key);
  }
  const bool is_new = objects_.emplace(key, base::to_bytes(bytes)).second;
  lock.unlock();
  announce("put", key, &MemoryBucket::hook_after_);
  return is_new;
}

std::optional<venti::s3::Object> MemoryBucket::get(const std::string& key,
                                                   std::optional<venti::s3::Range> range) {
  announce("get", key);
  const std::lock_guard lock(mutex_);
  if (!objects_.contains(key)) {
    return std::nullopt;
  }
  base::ByteView bytes = objects_.at(key);
  if (range) {
    bytes = bytes.subspan(std::min<uint64_t>(range->offset, bytes.size()));
    bytes = bytes.first(std::min<uint64_t>(range->size, bytes.size()));
  }
  return venti::s3::Object{base::to_bytes(bytes), age_seconds_};
}

std::vector<venti::s3::Listed> MemoryBucket::list(const std::string& start,
                                                  const std::string& after) {
  announce("list", start);
  const std::lock_guard lock(mutex_);
  std::vector<venti::s3::Listed> listed;
  for (const auto& [key, bytes] : objects_) {
    if (key.starts_with(start) && key > after) {
      listed.push_back({key, bytes.size()});
    }
  }
  return listed;
}

void MemoryBucket::remove(const std::string& key) {
  announce("remove", key);
  std::unique_lock lock(mutex_);
  objects_.erase(key);
  lock.unlock();
  announce("remove", key, &MemoryBucket::hook_after_);
}

MemoryBucket::Objects MemoryBucket::objects() const {
  const std::lock_guard lock(mutex_);
  return objects_;
}

void MemoryBucket::before_each(Hook hook) {
  const std::lock_guard lock(mutex_);
  hook_ = std::move(hook);
}

void MemoryBucket::after_each_change(Hook hook) {
  const std::lock_guard lock(mutex_);
  hook_after_ = std::move(hook);
}

void MemoryBucket::set_age(int64_t seconds) {
  const std::lock_guard lock(mutex_);
  age_seconds_ = seconds;
}

}  // namespace tests
