#include "venti/block_type.h"

#include "tests/support/testing.h"
#include "venti/score.h"

namespace venti {

TEST_CASE("logical types map to the protocol's numbers") {
  const base::Bytes expected{13, 3, 4, 5, 6, 7, 8, 9, 2, 3, 4, 5, 6, 7, 8, 9, 1};
  for (size_t logical = 0; logical < expected.size(); ++logical) {
    CHECK(wire_type(static_cast<BlockType>(logical)) == expected[logical]);
  }
}

TEST_CASE("only the protocol's numbers decode, pointers as directory pointers") {
  for (unsigned number = 0; number < 256; ++number) {
    const std::optional<BlockType> type = from_wire_type(static_cast<uint8_t>(number));
    CHECK(type.has_value() == ((number >= 1 && number <= 9) || number == 13));
    CHECK((!type || wire_type(*type) == number));
  }
  CHECK(from_wire_type(3) == tree_type(true, 1));
}

TEST_CASE("data and directory blocks lose their trailing zeros, and roots do not") {
  const base::Bytes block{0, 7, 0, 0};
  CHECK(zero_truncate(BlockType::data, block).size() == 2);
  CHECK(zero_truncate(BlockType::directory, block).size() == 2);
  CHECK(zero_truncate(BlockType::root, block).size() == 4);

  base::Bytes extended{0, 7, 9, 9};
  zero_extend(BlockType::data, extended, 2);
  CHECK(extended == block);
}

TEST_CASE("a pointer block loses zero scores, but not a score that ends in zeros") {
  const BlockType type = tree_type(false, 1);
  base::Bytes block;
  base::Writer writer(block);
  writer.bytes(kZeroScore.bytes);
  writer.bytes(Score{{1}}.bytes);
  writer.bytes(kZeroScore.bytes);
  writer.zeros(12);
  base::Bytes stored = base::to_bytes(zero_truncate(type, block));
  CHECK(stored.size() == 2 * kScoreSize);

  stored.resize(block.size(), 0xFF);
  zero_extend(type, stored, 2 * kScoreSize);
  CHECK(stored == block);
}

}  // namespace venti
