#include "base/net/buffer_pool.h"

#include <algorithm>
#include <bit>

namespace base {
namespace {

constexpr size_t kMaxSpareBytes = 12 * kMiB;

}  // namespace

Buffer BufferPool::take(size_t size) {
  size = std::bit_ceil(std::max(size, kSmallest));
  Lock lock(mutex_);
  std::vector<Memory>& spare = spare_by_log_size_[std::countr_zero(size)];
  if (spare.empty()) {
    lock.unlock();
    return {*this, std::make_unique_for_overwrite<Array>(size), size};
  }
  Memory memory = std::move(spare.back());
  spare.pop_back();
  spare_bytes_ -= size;
  return {*this, std::move(memory), size};
}

void BufferPool::give_back(Memory memory, size_t size) {
  const Lock lock(mutex_);
  std::vector<Memory>& spare = spare_by_log_size_[std::countr_zero(size)];
  // A size with no spare is always kept, so that a burst of one size cannot crowd out the others.
  if (spare.empty() || spare_bytes_ + size <= kMaxSpareBytes) {
    spare.push_back(std::move(memory));
    spare_bytes_ += size;
  }
}

Buffer::Buffer(BufferPool& pool, BufferPool::Memory memory, size_t size)
    : pool_(&pool), memory_(std::move(memory)), size_(size) {}

Buffer::~Buffer() {
  if (memory_) {
    pool_->give_back(std::move(memory_), size_);
  }
}

void Buffer::swap(Buffer& other) noexcept {
  std::swap(pool_, other.pool_);
  std::swap(memory_, other.memory_);
  std::swap(size_, other.size_);
}

}  // namespace base
