#include <set>

#include "tests/fossil/support/inspect.h"

namespace fossil {

using base::ErrorKind;
using tests::error_kind;
using tests::Rig;

TEST_CASE("snapshots and archives are named by the clock, and repeats are numbered") {
  Rig rig;
  CHECK(rig.system().take_snapshot().path == "/snapshot/2024/0305/1030");
  for (int repeat = 1; repeat < 12; ++repeat) {
    CHECK(rig.system().take_snapshot().path == fmt::format("/snapshot/2024/0305/1030.{}", repeat));
  }
  CHECK(rig.system().take_archive().path == "/archive/2024/0305");
  CHECK(rig.system().take_archive().path == "/archive/2024/0305.1");
}

TEST_CASE("nothing outside /active can be changed") {
  Rig rig;
  rig.put("/active/file", "text");
  const std::string snapshot = rig.system().take_snapshot().path;
  rig.archive();
  for (const std::string& top : {snapshot, std::string("/archive/2024/0305")}) {
    CHECK(error_kind([&] { rig.open(top + "/file", {kMayWrite}); }) == ErrorKind::read_only);
    CHECK(error_kind([&] { rig.change(top + "/file", {.mode = 0}); }) == ErrorKind::read_only);
    CHECK(error_kind([&] { rig.remove(top + "/file"); }) == ErrorKind::read_only);
    CHECK(error_kind([&] { rig.create(top + "/new"); }) == ErrorKind::read_only);
    CHECK(error_kind([&] { rig.remove(top); }) == ErrorKind::read_only);
  }
  for (const char* path : {"/new", "/archive/new", "/snapshot/2024/new"}) {
    CHECK(error_kind([&] { rig.create(path); }) == ErrorKind::read_only);
  }
  CHECK(error_kind([&] { rig.change("/active", {.name = "other"}); }) == ErrorKind::read_only);
  CHECK(error_kind([&] { rig.change("/", {.mode = venti::kModeDirectory}); }) ==
        ErrorKind::read_only);
  CHECK(error_kind([&] { rig.remove("/"); }) == ErrorKind::read_only);
}

TEST_CASE("a file has another identity in each tree, and keeps them all across a restart") {
  Rig rig;
  rig.create("/active/file");
  const std::vector<std::string> trees{"/active", rig.system().take_snapshot().path,
                                       rig.system().take_snapshot().path,
                                       rig.system().take_archive().path};
  const auto identities = [&] {
    std::vector<uint64_t> all;
    for (const std::string& tree : trees) {
      all.push_back(rig.find(tree).status.identity);
      all.push_back(rig.find(tree + "/file").status.identity);
    }
    return all;
  };
  const std::vector<uint64_t> before = identities();
  CHECK(std::set(before.begin(), before.end()).size() == 8);
  rig.system().archiver().send_all();
  rig.restart();
  CHECK(identities() == before);
}

TEST_CASE("a snapshot changes as many blocks in a large tree as in a small one") {
  const auto blocks_changed = [](int files) {
    Rig rig;
    for (int i = 0; i < files; ++i) {
      rig.put(fmt::format("/active/{}", i), "text");
    }
    rig.system().volume().checkpoint();
    rig.system().snapshots().take_temporary();
    return rig.system().volume().dirty_blocks();
  };
  // The old and the new blocks may have their labels and checksums on different pages.
  CHECK(blocks_changed(3000) <= blocks_changed(1) + 4);
}

TEST_CASE("dropping a snapshot in the middle frees what only it held") {
  Rig rig;
  const Handle file = rig.create("/active/file");
  std::vector<Snapshot> snapshots;
  for (uint64_t version = 0; version < 3; ++version) {
    rig.write(file, 0, tests::random_bytes(100 * 8192, version));
    snapshots.push_back(rig.system().take_snapshot());
  }
  const uint32_t before = rig.used_blocks();
  const Handle held = rig.open(snapshots[1].path + "/file");
  rig.system().snapshots().drop(snapshots[1]);
  CHECK(rig.used_blocks() <= before - 100);
  CHECK(error_kind([&] { rig.read(held, 0, 1); }) == ErrorKind::not_found);
  CHECK(rig.read(snapshots[0].path + "/file") == tests::random_bytes(100 * 8192, 0));
  CHECK(rig.system().super().epoch_low == snapshots[0].epoch);
  CHECK(rig.problems() == "");

  rig.system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
  CHECK(rig.names("/snapshot").empty());
  CHECK(rig.used_blocks() < 115);
  CHECK(rig.system().super().epoch_low == rig.system().super().epoch_high);
}

}  // namespace fossil
