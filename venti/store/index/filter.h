#pragma once

#include <array>

#include "venti/store/index/mapped_vector.h"
#include "venti/store/index/slot.h"

namespace venti::engine {

// A Bloom filter in which a fingerprint chooses one block, and sets a bit in each word of that. So
// any of a block's words make a filter too, which is smaller and more often wrong.
class Filter {
 public:
  static constexpr size_t kWordsPerBlock = 8;
  static constexpr uint64_t kEntriesPerBlock = 32;

  using Block = std::array<uint64_t, kWordsPerBlock>;

  static void add_to(Block& block, uint64_t print) {
    const uint64_t bits = scrambled(print);
    for (size_t word = 0; word < kWordsPerBlock; ++word) {
      block[word] |= bit_for(bits, word);
    }
  }

  // With no words it lets everything pass.
  Filter() = default;

  // It keeps the first `width` words of each block, which are then to be appended in order.
  Filter(uint64_t block_count, size_t width) : block_count_(block_count), width_(width) {
    words_.reserve(block_count * width);
  }

  void append(const Block& block) {
    words_.insert(words_.end(), block.data(), block.data() + width_);
  }

  size_t width() const { return width_; }
  size_t memory_bytes() const { return words_.size() * sizeof(uint64_t); }
  void prefetch(uint64_t print) const { __builtin_prefetch(block_for(print)); }

  bool may_have(uint64_t print) const {
    const uint64_t* block = block_for(print);
    const uint64_t bits = scrambled(print);
    uint64_t missing = 0;
    for (size_t word = 0; word < width_; ++word) {
      missing |= bit_for(bits, word) & ~block[word];
    }
    return missing == 0;
  }

 private:
  static uint64_t bit_for(uint64_t bits, size_t word) {
    return uint64_t{1} << (bits >> (6 * word) & 63);
  }

  const uint64_t* block_for(uint64_t print) const {
    return words_.data() + part_of(print, block_count_) * width_;
  }

  uint64_t block_count_ = 0;
  size_t width_ = 0;
  MappedVector<uint64_t> words_;
};

}  // namespace venti::engine
