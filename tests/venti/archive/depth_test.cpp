#include "tests/venti/store/engine/rig.h"
#include "venti/archive/history.h"
#include "venti/archive/tree_walker.h"
#include "venti/copy/copy.h"

namespace venti {
namespace {

using namespace tests;

class DeafObserver final : public CopyObserver {
 public:
  void copied(const Score& /*score*/, size_t /*size*/) override {}
  void skipped(const Score& /*score*/) override {}
  void warn(std::string_view /*message*/) override {}
};

// Gives one block under another's score, which is the only way to make a cycle.
class LoopingStore final : public Store {
 public:
  void read_blocks(std::span<BlockRead> blocks) override {
    for (BlockRead& block : blocks) {
      block.score = block.score == asked ? given : block.score;
    }
    rig.store().read_blocks(blocks);
    for (BlockRead& block : blocks) {
      block.score = block.score == given ? asked : block.score;
    }
  }

  void write_blocks(std::span<const BlockWrite> blocks) override {
    rig.store().write_blocks(blocks);
  }
  void sync() override { rig.store().sync(); }

  StoreRig rig;
  Score asked;
  Score given;
};

ArchivedFile nest(Store& store, const std::string& name, size_t depth) {
  BlockWriter writer(store);
  const DirEntry info = made_up_directory(name, 0755, 0, 0);
  ArchivedFile directory = write_directory(writer, info, {}, 512);
  for (size_t level = 0; level < depth; ++level) {
    directory = write_directory(writer, info, {directory}, 512);
  }
  writer.flush();
  return directory;
}

// The depth at which a walk says that it goes no further.
size_t depth_of_refusal(Store& store, const ArchivedFile& top) {
  TreeWalker walker(store, top, {});
  size_t depth = 0;
  for (std::vector<Visit> run = walker.next_run(); !run.empty(); run = walker.next_run()) {
    if (!run.back().errors.empty() && run.back().errors[0].kind() == base::ErrorKind::too_large) {
      depth = run.back().depth;
    }
  }
  return depth;
}

}  // namespace

TEST_CASE("an archive thousands of directories deep is copied whole and walked to the limit") {
  StoreRig source;
  StoreRig destination;
  DeafObserver observer;
  const ArchivedFile top = nest(source.store(), "seven..", 4200);
  const CopyResult result = copy_tree(source.store(), destination.store(), top.content.score,
                                      BlockType::directory, {}, observer);
  CHECK(result.written >= 4200);
  CHECK(depth_of_refusal(source.store(), top) == 4105);
}

TEST_CASE("a directory that holds itself ends a copy and a walk with an error") {
  LoopingStore store;
  const std::string name(127, 'd');
  store.asked = nest(store, name, 1).content.score;
  ArchivedFile top = nest(store, name, 2);
  store.given = top.content.score;
  top.content.score = store.asked;
  CHECK(depth_of_refusal(store, top) == 4105);

  StoreRig destination;
  DeafObserver observer;
  CHECK(error_kind([&] {
          copy_tree(store, destination.store(), store.asked, BlockType::directory, {}, observer);
        }) == base::ErrorKind::damaged);
}

}  // namespace venti
