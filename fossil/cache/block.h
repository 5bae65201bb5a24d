#pragma once

#include <memory>

#include "base/bytes.h"
#include "fossil/cache/block_pool.h"

namespace fossil {

// One version of a block's bytes, shared by reference. Only its maker changes it, and only before
// sharing it; so the flusher, the archiver and readers use it with no lock held.
class Block {
 public:
  Block() = default;

  static Block uninitialized(size_t size) {
    Block block;
    block.bytes_ = allocate_block_memory(size);
    block.size_ = size;
    return block;
  }

  // `bytes`, then zeros up to `size`.
  static Block padded(base::ByteView bytes, size_t size) {
    Block block = uninitialized(size);
    base::copy_bytes(bytes, block.edit());
    std::memset(block.edit().subspan(bytes.size()).data(), 0, size - bytes.size());
    return block;
  }

  static Block copy_of(base::ByteView bytes) { return padded(bytes, bytes.size()); }

  bool empty() const { return size_ == 0; }
  base::ByteView view() const { return {bytes_.get(), size_}; }
  base::MutableByteView edit() { return {bytes_.get(), size_}; }

 private:
  std::shared_ptr<uint8_t> bytes_;
  size_t size_ = 0;
};

}  // namespace fossil
