#include "venti/pin.h"

#include "tests/support/testing.h"
#include "tests/venti/store/engine/rig.h"
#include "venti/copy/gaps.h"

namespace venti {

// Stores hold these for good.
TEST_CASE("pins and what goes with them have their documented form") {
  const Pin pin{0xd15c, 0x2a, Pin::State::sending, Score{{1}}, Score{{2}}};
  const Root root = Root::decode(pin.as_root().encode());
  CHECK(root == Root{"000000000000d15c 0000002a sending", "pin", Score{{2}}, 8192, Score{{1}}});
  CHECK(Pin::in(root) == pin);
  CHECK(base::text_of(pin_serial(0xd15c, 0x2a)) == "pin 000000000000d15c 0000002a");
  CHECK(Registration{0xd15c}.as_root() ==
        Root{"000000000000d15c 00000000", "unfinished", kZeroScore, 256});
  CHECK(Registration::in({.name = "000000000000d15c 0000002a", .type = "unfinished"})->archive ==
        0x2a);
  for (const char* name : {"", "d15c 2a listed", "000000000000d15c 0000002a later"}) {
    CHECK(!Pin::in({.name = name, .type = "pin", .block_size = 8192}));
    CHECK(!Registration::in({.name = name, .type = "unfinished"}));
  }
}

TEST_CASE("a pin leads to each of its blocks, however many") {
  for (const size_t count : {1, 204, 205, 204 * 409 + 1}) {
    tests::StoreRig rig;
    PinContents contents{{"main", "host", "/a/disk", true}, {{BlockType::root, Score{{1}}}}};
    contents.blocks.resize(
        count, {BlockType::data, rig.store().write(BlockType::data, base::bytes_of("stored"))});
    const BlockName last{BlockType::data, Score::of(base::bytes_of("last"))};
    contents.blocks.push_back(last);
    const Score top = contents.write(rig.store());
    CHECK(find_gap_below(rig.store(), {{BlockType::directory, top}}));
    rig.store().write(BlockType::data, base::bytes_of("last"));
    CHECK(!find_gap_below(rig.store(), {{BlockType::directory, top}}));

    const PinContents summary = PinContents::read_summary(rig.store(), top);
    CHECK(summary.description.text() == "main on host:/a/disk");
    CHECK(summary.blocks == std::vector<BlockName>{{BlockType::root, Score{{1}}}});
  }
}

}  // namespace venti
