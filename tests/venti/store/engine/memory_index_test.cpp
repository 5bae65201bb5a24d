#include "venti/store/engine/memory_index.h"

#include <random>

#include "tests/support/testing.h"

namespace venti::engine {
namespace {

BlockKey random_key(std::mt19937_64& random) {
  BlockKey key{.score = {}, .wire_type = 13};
  base::store_integer(std::span(key.score.bytes).first(8), random());
  return key;
}

IndexEntry entry_for(const BlockKey& key, uint64_t offset) {
  return {half_score(key.score), offset, key.wire_type, false};
}

}  // namespace

TEST_CASE("the memory index finds every entry, at 16 bytes each or less") {
  constexpr uint64_t kCount = 200'000;
  MemoryIndex index;
  const uint64_t empty_bytes = index.memory_bytes();
  CHECK(empty_bytes <= 32 * base::kKiB);
  std::mt19937_64 random(1);
  for (uint64_t count = 1; count <= kCount; ++count) {
    index.insert(entry_for(random_key(random), count << 29));
    if (count % 20'000 == 0) {
      CHECK(index.memory_bytes() - empty_bytes <= 16 * count);
    }
  }
  random.seed(1);
  uint64_t wrong = 0;
  for (uint64_t count = 1; count <= kCount; ++count) {
    wrong += index.find(random_key(random)) == std::vector{count << 29} ? 0 : 1;
  }
  CHECK(wrong == 0);
  CHECK(index.find(random_key(random)).empty());
}

TEST_CASE("the memory index gives the newest copy first, and tells types apart") {
  MemoryIndex index;
  const BlockKey key{kZeroScore, 13};
  CHECK(index.find(key).empty());
  index.insert(entry_for(key, 77));
  index.insert(entry_for(key, kMaxDataSize - 1));
  index.insert(entry_for(key, 0));
  CHECK(index.find(key) == std::vector<uint64_t>{kMaxDataSize - 1, 77, 0});
  CHECK(index.find({kZeroScore, 2}).empty());
}

}  // namespace venti::engine
