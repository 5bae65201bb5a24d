#include "tests/venti/copy/trees.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/store/engine/survey.h"

namespace venti {

TEST_CASE("a store lists its roots in order, without reading its other records") {
  tests::StoreRig rig;
  std::vector<Score> scores;
  for (const char* name : {"c", "a", "b"}) {
    scores.push_back(
        tests::write_tree(rig.store(), tests::mixed_blocks(400, scores.size()), {}, name));
  }
  rig.store().write(BlockType::root, base::bytes_of("not a root"));
  CHECK(rig.store().roots().roots.size() == 3);

  tests::StoreRig reopened(rig.files().after_process_death(), {.read_only = true});
  size_t reads = 0;
  reopened.data().before_each([&](tests::DeviceCall) { ++reads; });
  const std::vector<StoredRoot> roots = reopened.store().roots().roots;
  REQUIRE(roots.size() == 3);
  for (size_t i = 0; i < roots.size(); ++i) {
    CHECK(roots[i].score == scores[i]);
    CHECK(roots[i].time_seconds == tests::ManualClock::kStart);
  }
  CHECK(roots[1].root.name == "a");
  CHECK(reads <= 16);
  CHECK(survey(rig.data()).records > 50);
}

TEST_CASE("a root whose type is damaged is reported") {
  tests::StoreRig rig;
  rig.store().write(BlockType::root, Root{.block_size = 8192}.encode());
  rig.store().sync();
  rig.data().flip_byte(engine::compressed_header_size(0) + kScoreSize);
  CHECK(rig.store().roots().roots.empty());
  CHECK(tests::contains(rig.log(), "cannot read a root"));
}

TEST_CASE("a damaged root is reported, and the others are listed") {
  tests::StoreRig rig;
  const Root first{.name = "first", .block_size = 8192};
  rig.store().write(BlockType::root, first.encode());
  rig.store().sync();
  const uint64_t first_size = rig.data().size();
  tests::write_tree(rig.store(), tests::mixed_blocks(3, 1));
  rig.store().sync();
  rig.data().flip_byte(0);
  CHECK(rig.store().roots().roots.size() == 1);
  CHECK(tests::contains(rig.log(), "cannot read a root"));

  const Survey totals = survey(rig.data());
  CHECK(totals.unreadable_bytes == first_size);
  CHECK(totals.all.blocks == 6);
  CHECK(totals.roots.bytes == kRootSize);
}

}  // namespace venti
