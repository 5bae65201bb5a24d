#pragma once

#include <sys/mman.h>

#include <memory>
#include <new>
#include <vector>

#include "base/bytes.h"

namespace venti::engine {

// Takes large arrays straight from the host. malloc would keep a freed one for each thread that has
// had one, which adds up to more than the index is allowed.
template <typename T>
struct MappingAllocator {
  using value_type = T;

  MappingAllocator() = default;

  template <typename Other>
  explicit MappingAllocator(const MappingAllocator<Other>& /*other*/) {}

  T* allocate(size_t count) {
    if (!is_large(count)) {
      return std::allocator<T>().allocate(count);
    }
    void* start = ::mmap(nullptr, count * sizeof(T), PROT_READ | PROT_WRITE,
                         MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) {
      throw std::bad_alloc();
    }
    return static_cast<T*>(start);
  }

  void deallocate(T* start, size_t count) {
    if (is_large(count)) {
      ::munmap(start, count * sizeof(T));
    } else {
      std::allocator<T>().deallocate(start, count);
    }
  }

  static bool is_large(size_t count) { return count * sizeof(T) >= 128 * base::kKiB; }

  bool operator==(const MappingAllocator&) const = default;
};

template <typename T>
using MappedVector = std::vector<T, MappingAllocator<T>>;

}  // namespace venti::engine
