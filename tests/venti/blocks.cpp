#include "tests/venti/blocks.h"

#include <algorithm>
#include <random>

namespace tests {

base::Bytes text_bytes(size_t count, uint64_t seed) {
  std::mt19937_64 random(seed);
  std::string text = fmt::format("{}:", seed);
  while (text.size() < count) {
    text += fmt::format(" extern const unsigned long value_{};\n", random() % 100000);
  }
  text.resize(count);
  return base::to_bytes(base::bytes_of(text));
}

Blocks mixed_blocks(size_t count, uint64_t seed, size_t largest) {
  constexpr size_t kSmallest = 24;  // Long enough to hold the seed.
  std::mt19937_64 random(seed);
  Blocks blocks;
  while (blocks.size() < count) {
    const size_t size = kSmallest + random() % (largest - kSmallest + 1);
    const auto make = random() % 3 == 0 ? random_bytes : text_bytes;
    blocks.push_back(make(size, random()));
  }
  return blocks;
}

void write_all(venti::Store& store, std::span<const base::Bytes> blocks) {
  std::vector<venti::BlockWrite> writes;
  for (const base::Bytes& block : blocks) {
    writes.push_back({venti::BlockType::data, venti::Score::of(block), block});
  }
  store.write_blocks(writes);
}

std::optional<base::ErrorKind> read_failure(venti::Store& store, const base::Bytes& block) {
  return error_kind([&] {
    const bool same = store.read(venti::Score::of(block), venti::BlockType::data) == block;
    CHECK(same);
  });
}

size_t count_unreadable(venti::Store& store, std::span<const base::Bytes> blocks) {
  return std::ranges::count_if(
      blocks, [&](const base::Bytes& block) { return read_failure(store, block).has_value(); });
}

}  // namespace tests
