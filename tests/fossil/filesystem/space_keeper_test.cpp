#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using base::ErrorKind;
using tests::Devices;
using tests::Rig;

// Returns how many files fitted.
int fill_with_files(Rig& rig, int limit, uint32_t mode = 0644) {
  for (int i = 0; i < limit; ++i) {
    const auto error = tests::error_kind(
        [&] { rig.put(fmt::format("/active/{}", i), tests::random_bytes(100'000, i), mode); });
    if (error) {
      CHECK(error == ErrorKind::no_space);
      return i;
    }
  }
  return limit;
}

}  // namespace

TEST_CASE("on a full disk reading, removing and dropping snapshots work, and make room") {
  Rig rig(Devices::formatted(8 * base::kMiB), {.has_venti = false});
  rig.put("/active/first", "text");
  rig.system().take_snapshot();
  const int fitted = fill_with_files(rig, 100);
  REQUIRE(fitted < 100);
  rig.restart();
  const tests::CallCounter writes(*rig.devices.disk, tests::DeviceCall::write);
  CHECK(rig.read("/active/3") == tests::random_bytes(100'000, 3));
  rig.files().sync(base::Wait::yes);
  CHECK(writes.count() == 0);

  for (const std::string& name : rig.names("/active")) {
    rig.remove("/active/" + name);
  }
  CHECK(rig.names("/snapshot").size() == 1);
  rig.system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
  CHECK(fill_with_files(rig, 100) >= fitted);
  CHECK(rig.problems() == "");
}

TEST_CASE("with a Venti, far more than the disk's size can be written") {
  Rig rig(Devices::formatted(8 * base::kMiB));
  SUBCASE("by archiving") {
    CHECK(fill_with_files(rig, 250) == 250);
    CHECK(rig.read("/active/3") == tests::random_bytes(100'000, 3));
    CHECK(tests::contains(rig.log.text(), "running low"));
  }
  SUBCASE("unless that is turned off") {
    rig.system().space_keeper().set_policy({.archives = false});
    CHECK(fill_with_files(rig, 250) < 100);
    CHECK(rig.names("/archive").empty());
  }
  SUBCASE("but what cannot be archived costs no snapshot, and few archives") {
    rig.system().take_snapshot();
    CHECK(fill_with_files(rig, 250, venti::kModeTemporary | 0644) < 100);
    CHECK(rig.names("/snapshot").size() == 1);
    CHECK(rig.names("/archive/2024").size() < 4);
  }
  CHECK(rig.problems() == "");
}

TEST_CASE("when snapshots pin the disk full, the oldest go, unless that is turned off") {
  Rig rig(Devices::formatted(8 * base::kMiB));
  const Handle file = rig.create("/active/file");
  const auto rewrite_often = [&] {
    for (uint64_t version = 0; version < 20; ++version) {
      rig.write(file, 0, tests::random_bytes(500'000, version));
      rig.clock.advance(60);
      rig.system().take_snapshot();
    }
  };
  SUBCASE("on") {
    rewrite_often();
    CHECK(tests::contains(rig.log.text(), "dropped the oldest snapshot, /snapshot/2024/0305/1031"));
    CHECK(rig.read("/snapshot/2024/0305/1049/file") == tests::random_bytes(500'000, 18));
  }
  SUBCASE("off") {
    rig.system().space_keeper().set_policy({.drops_snapshots = false});
    CHECK(tests::error_kind(rewrite_often) == ErrorKind::no_space);
    CHECK(rig.read("/snapshot/2024/0305/1031/file") == tests::random_bytes(500'000, 0));
  }
}

}  // namespace fossil
