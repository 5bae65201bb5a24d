#include "tests/venti/store_contract.h"

#include <algorithm>
#include <thread>

#include "tests/venti/blocks.h"

namespace tests {
namespace {

using base::ErrorKind;
using venti::BlockType;
using venti::Score;

void reads_back(StoreUnderTest& subject) {
  Blocks blocks = mixed_blocks(100, 1);
  for (const size_t size : {size_t{1}, venti::kMaxBlockSize}) {
    blocks.push_back(text_bytes(size, 2));
    blocks.push_back(random_bytes(size, 2));
    blocks.emplace_back(size, 0);
  }
  write_all(subject.store(), blocks);
  CHECK(count_unreadable(subject.store(), blocks) == 0);
  subject.store().sync();
  subject.restart();
  CHECK(count_unreadable(subject.store(), blocks) == 0);
}

void keys_by_wire_type(venti::Store& store) {
  const base::Bytes block = text_bytes(400, 1);
  const Score score = store.write(venti::tree_type(false, 1), block);
  store.sync();
  CHECK(store.read(score, venti::tree_type(true, 1)) == block);
  CHECK(error_kind([&] { store.read(score, BlockType::root); }) == ErrorKind::not_found);
  CHECK(error_message([&] { store.read(score, BlockType::directory); }) ==
        "no block with score " + score.hex() + "/8 exists");
  store.write(BlockType::root, block);
  CHECK(store.read(score, BlockType::root) == block);
}

void fails_blocks_alone(venti::Store& store) {
  const base::Bytes block = text_bytes(400, 1);
  const Score score = store.write(BlockType::data, block);
  std::vector<venti::BlockRead> reads{{BlockType::data, Score{{1}}},
                                      {BlockType::data, score},
                                      {BlockType::root, venti::kZeroScore}};
  store.read_blocks(reads);
  REQUIRE(reads[0].error);
  CHECK(reads[0].error->kind() == ErrorKind::not_found);
  CHECK_FALSE(reads[1].error);
  CHECK(reads[1].bytes == block);
  CHECK_FALSE(reads[2].error);
  CHECK(reads[2].bytes.empty());
}

void stores_once(StoreUnderTest& subject) {
  const Blocks blocks = mixed_blocks(40, 1);
  const uint64_t empty = subject.space_used();
  write_all(subject.store(), blocks);
  subject.store().sync();
  const uint64_t used = subject.space_used();
  CHECK(used > empty);
  subject.restart();
  write_all(subject.store(), blocks);
  CHECK(subject.store().write(BlockType::data, {}) == venti::kZeroScore);
  subject.store().sync();
  CHECK(subject.space_used() == used);
}

void refuses_oversized(venti::Store& store) {
  const base::Bytes block = text_bytes(venti::kMaxBlockSize + 1, 1);
  CHECK(error_message([&] { store.write(BlockType::data, block); }) == "lump too large");
  CHECK(read_failure(store, block) == ErrorKind::not_found);
}

std::vector<Score> clashes_from(const std::function<void()>& action) {
  try {
    action();
  } catch (const venti::Clash& clash) {
    CHECK(clash.kind() == ErrorKind::exists);
    return clash.scores();
  }
  return {};
}

void refuses_clashes_alone(StoreUnderTest& subject) {
  Blocks blocks = mixed_blocks(9, 1, 500);
  std::vector<Score> expected;
  for (const size_t number : {6, 2}) {
    expected.push_back(Score::of(blocks[number]));
    const venti::BlockWrite other{BlockType::data, expected.back(), base::bytes_of("other")};
    subject.back_end().write_blocks({&other, 1});
  }
  std::vector<Score> refused = clashes_from([&] { write_all(subject.store(), blocks); });
  for (const Score& score : clashes_from([&] { subject.store().sync(); })) {
    refused.push_back(score);
  }
  CHECK(std::ranges::is_permutation(refused, expected));

  blocks[2] = text_bytes(100, 2);
  blocks[6] = text_bytes(100, 6);
  write_all(subject.store(), Blocks{blocks[2], blocks[6]});
  subject.store().sync();
  subject.restart();
  CHECK(count_unreadable(subject.store(), blocks) == 0);
}

void refuses_clash_within_batch(venti::Store& store) {
  const base::Bytes block = text_bytes(100, 1);
  const Score score = Score::of(block);
  const std::vector<venti::BlockWrite> writes{{BlockType::data, score, block},
                                              {BlockType::data, score, base::bytes_of("other")}};
  CHECK(clashes_from([&] { store.write_blocks(writes); }) == std::vector{score});
  store.sync();
  CHECK_FALSE(read_failure(store, block));
}

void counts_offers(venti::Store& store) {
  store.write(BlockType::data, text_bytes(300, 1));
  store.write(BlockType::data, text_bytes(300, 1));
  CHECK(store.statistics().offered_bytes == 600);
  CHECK(store.statistics().reachable);
}

void serves_threads(StoreUnderTest& subject) {
  const Blocks blocks = mixed_blocks(300, 1);
  std::vector<std::jthread> threads;
  threads.reserve(4);
  for (size_t thread = 0; thread < 4; ++thread) {
    threads.emplace_back([&, step = 1 + thread] {
      for (size_t first = 0; first < blocks.size(); first += step) {
        const auto some = std::span(blocks).subspan(first, step);
        write_all(subject.store(), some);
        CHECK(count_unreadable(subject.store(), some) == 0);
        if ((first + step) % 60 == 0) {
          subject.store().sync();
        }
      }
    });
  }
  threads.clear();
  subject.restart();
  CHECK(count_unreadable(subject.store(), blocks) == 0);
}

}  // namespace

void check_store_contract(StoreUnderTest& subject) {
  SUBCASE("blocks read back at once, and after a sync and a restart") {
    reads_back(subject);
  }
  SUBCASE("a block's key is its score and its wire type") {
    keys_by_wire_type(subject.store());
  }
  SUBCASE("each block of a read succeeds or fails alone") {
    fails_blocks_alone(subject.store());
  }
  SUBCASE("duplicates and empty blocks take no space") {
    stores_once(subject);
  }
  SUBCASE("an oversized block is refused") {
    refuses_oversized(subject.store());
  }
  SUBCASE("a clash is thrown once and costs no other block") {
    refuses_clashes_alone(subject);
  }
  SUBCASE("of two blocks with one score, the first stays") {
    refuses_clash_within_batch(subject.store());
  }
  SUBCASE("the bytes offered are counted") {
    counts_offers(subject.store());
  }
  SUBCASE("threads write, read and sync the same blocks at once") {
    serves_threads(subject);
  }
}

}  // namespace tests
