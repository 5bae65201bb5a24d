#include "tests/venti/store/reclaim/two_archives.h"

#include "tests/venti/store/engine/rig.h"

namespace tests {
namespace {

struct Unobserved final : venti::CopyObserver {
  void copied(const venti::Score& /*score*/, size_t /*size*/) override {}
  void skipped(const venti::Score& /*score*/) override {}
  void warn(std::string_view /*message*/) override {}
};

}  // namespace

TwoArchives::TwoArchives(venti::Store& store, size_t blocks_each) {
  const Blocks all = mixed_blocks(2 * blocks_each, 77, 3000);
  write_all(store, all);
  for (size_t number = 0; number < all.size(); ++number) {
    (number % 4 < 2 ? kept_blocks : dead_blocks).push_back(all[number]);
  }
  Blocks with_shared = dead_blocks;
  with_shared.push_back(kept_blocks.front());
  dead = write_tree(store, with_shared);
  kept = write_tree(store, kept_blocks);
  store.sync();
}

venti::ReclaimRequest TwoArchives::request() const {
  return {.keeps_root = [score = kept](const auto& root) { return root.score == score; }};
}

bool is_whole(venti::Store& store, const venti::Score& root) {
  StoreRig copy;
  Unobserved observer;
  return !error_kind(
      [&] { venti::copy_tree(store, copy.store(), root, venti::BlockType::root, {}, observer); });
}

}  // namespace tests
