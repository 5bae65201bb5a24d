#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/bytes.h"
#include "base/mutex.h"

namespace base {

class Buffer;

// Lends out memory that is neither allocated nor cleared for each use, and keeps a few MiB of it
// between uses. It must outlive its buffers. Thread-safe.
class BufferPool {
 public:
  static constexpr size_t kSmallest = 4 * kKiB;

  // Of at least `size` bytes, which hold whatever their last user left.
  Buffer take(size_t size);

 private:
  friend class Buffer;

  // NOLINTNEXTLINE(modernize-avoid-c-arrays): a vector would clear its bytes.
  using Array = uint8_t[];
  using Memory = std::unique_ptr<Array>;

  void give_back(Memory memory, size_t size);

  Mutex mutex_;
  std::array<std::vector<Memory>, 64> spare_by_log_size_ GUARDED_BY(mutex_);
  size_t spare_bytes_ GUARDED_BY(mutex_) = 0;
};

// Memory on loan from a pool, or none.
class Buffer {
 public:
  Buffer() = default;
  Buffer(Buffer&& other) noexcept { swap(other); }

  Buffer& operator=(Buffer&& other) noexcept {
    swap(other);
    return *this;
  }

  ~Buffer();

  MutableByteView bytes() const { return {memory_.get(), size_}; }
  size_t size() const { return size_; }

 private:
  friend class BufferPool;

  Buffer(BufferPool& pool, BufferPool::Memory memory, size_t size);
  void swap(Buffer& other) noexcept;

  BufferPool* pool_ = nullptr;
  BufferPool::Memory memory_;
  size_t size_ = 0;
};

}  // namespace base
