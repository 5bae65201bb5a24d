#include "venti/copy/copy.h"

#include <set>
#include <utility>

#include "tests/venti/copy/trees.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/copy/gaps.h"
#include "venti/copy/references.h"

namespace venti {
namespace {

using namespace tests;

class CountingObserver final : public CopyObserver {
 public:
  void copied(const Score& /*score*/, size_t /*size*/) override {}
  void skipped(const Score& /*score*/) override {}
  void warn(std::string_view /*message*/) override { ++warnings; }

  size_t warnings = 0;
};

// Passes calls on, and counts reads. It may hide a block, or fail at some sync.
class WatchedDestination final : public Store {
 public:
  void read_blocks(std::span<BlockRead> blocks) override {
    ++read_calls;
    rig.store().read_blocks(blocks);
    for (BlockRead& block : blocks) {
      if (block.score == hidden) {
        block.error.emplace(hidden_kind, "it is hidden");
      }
    }
  }

  void write_blocks(std::span<const BlockWrite> blocks) override {
    for (const BlockWrite& block : blocks) {
      for (const Reference& child : references_in(block.type, block.bytes)) {
        early_parents += durable.contains(child.score) ? 0 : 1;
      }
      unsynced.insert(block.score);
    }
    rig.store().write_blocks(blocks);
  }

  void sync() override {
    if (syncs_left-- == 0) {
      base::fail(base::ErrorKind::unavailable, "it has gone");
    }
    durable.merge(unsynced);
  }

  StoreRig rig;
  size_t read_calls = 0;
  size_t early_parents = 0;
  int syncs_left = -1;
  Score hidden;
  base::ErrorKind hidden_kind = base::ErrorKind::damaged;
  std::set<Score> unsynced;
  std::set<Score> durable;
};

struct Pair {
  CopyResult copy(const Score& score, CopyOptions options = {}) {
    return copy_tree(source, destination, score, BlockType::root, options, observer);
  }

  uint64_t blocks_copied() { return destination.rig.store().stats().blocks; }

  WatchedDestination source;
  WatchedDestination destination;
  CountingObserver observer;
};

}  // namespace

TEST_CASE("a copy takes a level at a time, and makes children durable before their parents") {
  Pair stores;
  const Blocks old_leaves = mixed_blocks(400, 1, 100);
  const Blocks new_leaves = mixed_blocks(300, 2, 100);
  const Score old_root = write_tree(stores.source, old_leaves, kZeroScore);
  const Score new_root = write_tree(stores.source, new_leaves, old_root);
  CHECK(stores.copy(new_root).score == new_root);
  CHECK(stores.blocks_copied() == stores.source.rig.store().stats().blocks);
  CHECK(stores.destination.early_parents == 0);
  CHECK(stores.destination.durable.contains(new_root));
  CHECK(stores.source.read_calls <= 6);

  const Score newest = write_tree(stores.source, {new_leaves[0], text_bytes(500, 3)}, new_root);
  const CopyResult increment = stores.copy(newest, {.skip_present = true});
  CHECK(increment.written == 4);
  CHECK(increment.skipped == 2);
}

TEST_CASE("a copy that was cut short at any sync resumes") {
  for (int syncs = 0; syncs < 4; ++syncs) {
    Pair stores;
    const Score root = write_tree(stores.source, mixed_blocks(10, 1));
    stores.destination.syncs_left = syncs;
    CHECK(error_kind([&] { stores.copy(root); }) == base::ErrorKind::unavailable);
    CHECK(stores.copy(root, {.skip_present = true}).written == 3 - syncs);
    CHECK(stores.blocks_copied() == 13);
  }
}

TEST_CASE("a score that ends in a zero byte is not lost to truncation") {
  base::Bytes leaf;
  for (uint64_t seed = 0; Score::of(Score::of(leaf).bytes).bytes.back() != 0; ++seed) {
    leaf = random_bytes(16, seed);
  }
  Pair stores;
  stores.copy(write_tree(stores.source, {leaf}));
  CHECK(count_unreadable(stores.destination, {&leaf, 1}) == 0);
}

TEST_CASE("a long chain of roots is copied, each shared block once") {
  Pair stores;
  const Blocks leaves = mixed_blocks(3, 1, 100);
  Score root{};
  for (int count = 0; count < 5000; ++count) {
    root = write_tree(stores.source, leaves, root);
  }
  CHECK(stores.copy(root).written == 5005);
  CHECK(stores.blocks_copied() == 5005);
}

TEST_CASE("an unreadable block ends a copy, or is ignored or rewritten") {
  Pair stores;
  Blocks leaves = mixed_blocks(5, 1);
  const Score root = write_tree(stores.source, leaves);
  stores.source.hidden = Score::of(leaves[2]);
  SUBCASE("by default") {
    CHECK(error_kind([&] { stores.copy(root); }) == base::ErrorKind::damaged);
    CHECK_FALSE(stores.destination.durable.contains(root));
  }
  SUBCASE("ignored") {
    CHECK(stores.copy(root, {.on_unreadable = OnUnreadable::ignore}).score == root);
    CHECK(stores.blocks_copied() == 7);
    CHECK(stores.observer.warnings == 1);
  }
  SUBCASE("rewritten") {
    const CopyResult result = stores.copy(root, {.on_unreadable = OnUnreadable::rewrite});
    leaves[2].clear();
    CHECK(result.score == write_tree(stores.source, leaves));
    CHECK(result.unreadable == 1);
    CHECK(stores.destination.durable.contains(result.score));
  }
  SUBCASE("but an outage is never taken for damage") {
    stores.source.hidden_kind = base::ErrorKind::unavailable;
    CHECK(error_kind([&] { stores.copy(root, {.on_unreadable = OnUnreadable::rewrite}); }) ==
          base::ErrorKind::unavailable);
  }
}

TEST_CASE("a copy writes no block above those that a lost connection has cost") {
  // At its first sync it connects again, to another store or to the same.
  struct Reconnecting final : Store {
    void read_blocks(std::span<BlockRead> blocks) override { rig->store().read_blocks(blocks); }
    void write_blocks(std::span<const BlockWrite> blocks) override {
      rig->store().write_blocks(blocks);
    }
    StoreStatistics statistics() const override { return {.disconnects = disconnects}; }

    void sync() override {
      if (std::exchange(disconnects, 1) == 0 && loses) {
        rig = std::make_unique<StoreRig>();
      }
    }

    std::unique_ptr<StoreRig> rig = std::make_unique<StoreRig>();
    uint64_t disconnects = 0;
    bool loses = false;
  };
  StoreRig source;
  const Score root = write_tree(source.store(), mixed_blocks(20, 1));
  for (const bool loses : {false, true}) {
    Reconnecting destination;
    destination.loses = loses;
    CountingObserver observer;
    const auto copy = [&] {
      copy_tree(source.store(), destination, root, BlockType::root, {.skip_present = true},
                observer);
    };
    CHECK(error_kind(copy).has_value() == loses);
    copy();
    CHECK(!find_gap_below(destination, {{BlockType::root, root}}));
  }
}

}  // namespace venti
