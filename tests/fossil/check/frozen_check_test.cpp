#include "fossil/check/check.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {

TEST_CASE("a frozen copy stays whole while its blocks are overwritten, freed and used again") {
  tests::Rig rig(tests::Devices::formatted(8 * base::kMiB, 1024));
  const auto fill = [&](const std::string& directory, char letter) {
    rig.make_directory(directory);
    for (int file = 0; file < 40; ++file) {
      rig.put(fmt::format("{}/{}", directory, file), std::string(5000, letter));
    }
  };
  fill("/active/old", 'a');
  const uint32_t used = rig.used_blocks();
  rig.system().volume().with_frozen_copy([&](Volume& frozen) {
    for (int file = 0; file < 40; ++file) {
      rig.remove(fmt::format("/active/old/{}", file));
    }
    rig.remove("/active/old");
    REQUIRE(rig.used_blocks() < used / 2);
    rig.system().volume().checkpoint();
    fill("/active/new", 'b');
    fill("/active/newer", 'c');
    rig.system().volume().checkpoint();
    const CheckReport report = check(frozen);
    CHECK(report.problems == std::vector<std::string>());
    CHECK(report.used_blocks == used);
  });
  CHECK(rig.problems() == "");
}

TEST_CASE("a check finds damage to the root's own DirEntry, which a running server never reads") {
  tests::Rig rig;
  rig.restart();
  uint64_t offset = 0;
  tests::in_space(rig, [&](Space& space) {
    const Entry own = Stream(space, space.top_entry()).entry_at(2);
    const Layout& layout = space.transaction().layout();
    offset = layout.offset_of(layout.data_page(*own.top().address()));
  });
  REQUIRE(rig.problems() == "");
  rig.devices.disk->write(offset, base::bytes_of("damage"));
  CHECK(check(rig.system().volume()).problem_count == 1);
}

}  // namespace fossil
