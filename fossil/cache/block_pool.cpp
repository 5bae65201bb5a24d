#include "fossil/cache/block_pool.h"

#include <sys/mman.h>

#include <array>
#include <cstdlib>
#include <new>
#include <vector>

#include "base/mutex.h"
#include "fossil/disk/header.h"

namespace fossil {
namespace {

constexpr size_t kChunkSize = 2 * base::kMiB;  // One huge page.

class BlockPool {
 public:
  uint8_t* take(size_t size) {
    const base::Lock lock(mutex_);
    if (free_.empty()) {
      add_chunk(size);
    }
    uint8_t* block = free_.back();
    free_.pop_back();
    return block;
  }

  void give_back(uint8_t* block) {
    const base::Lock lock(mutex_);
    free_.push_back(block);
  }

 private:
  struct Free {
    void operator()(uint8_t* chunk) const { std::free(chunk); }
  };

  void add_chunk(size_t size) REQUIRES(mutex_) {
    std::unique_ptr<uint8_t, Free> chunk(
        static_cast<uint8_t*>(std::aligned_alloc(kChunkSize, kChunkSize)));
    if (!chunk) {
      throw std::bad_alloc();
    }
    // An idle server stays small: it never gets past its first chunk, nor touches most of that.
    if (!chunks_.empty()) {
      ::madvise(chunk.get(), kChunkSize, MADV_HUGEPAGE);
    }
    chunks_.push_back(std::move(chunk));
    for (size_t count = kChunkSize / size; count > 0; --count) {
      free_.push_back(chunks_.back().get() + (count - 1) * size);
    }
  }

  base::Mutex mutex_;
  std::vector<std::unique_ptr<uint8_t, Free>> chunks_ GUARDED_BY(mutex_);
  std::vector<uint8_t*> free_ GUARDED_BY(mutex_);
};

}  // namespace

std::shared_ptr<uint8_t> allocate_block_memory(size_t size) {
  base::invariant(is_valid_block_size(size), "a block has the size of some disk's blocks");
#ifdef FOSSILFS_ASAN
  // The sanitizer must see each block come and go.
  return {new uint8_t[size], std::default_delete<uint8_t[]>()};
#endif
  static std::array<BlockPool, kLargestBlockSize / kSectorSize + 1> pools;
  BlockPool& pool = pools.at(size / kSectorSize);
  return {pool.take(size), [&pool](uint8_t* block) { pool.give_back(block); }};
}

}  // namespace fossil
