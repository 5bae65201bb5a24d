#include "fossil/filesystem/grow.h"
#include "fossil/history/restorer.h"
#include "fossil/reclaim/forget.h"
#include "fossil/space/state.h"
#include "tests/fossil/support/rig.h"
#include "venti/store/engine/index_entry.h"

namespace fossil {
namespace {

struct PinnedRig : tests::Rig {
  explicit PinnedRig(tests::Devices storage = tests::Devices::formatted())
      : Rig(std::move(storage)) {
    REQUIRE(system().try_renew_pin());
  }

  const base::Bytes large = tests::random_bytes(300'000, 1);

  venti::RootList list() { return store().own().roots(); }

  void forget_path(const std::string& path) {
    forget(system(), {path}, [](const ForgetPlan& /*plan*/) {});
  }

  // The end of its record.
  void damage_root(const venti::Score& root) {
    restart();
    const venti::engine::IndexEntries entries =
        venti::engine::decode_entries(devices.index->read_bytes(0, devices.index->size()));
    const auto found = std::ranges::find(entries, venti::engine::half_score(root),
                                         &venti::engine::IndexEntry::half_score);
    REQUIRE(found != entries.end());
    devices.data->flip_byte(found->offset + 1);
    restart();
    REQUIRE(tests::error_kind([&] { store().read(root, venti::BlockType::root); }));
  }
};

}  // namespace

TEST_CASE_FIXTURE(PinnedRig, "a pin lists only what the last archive does not cover") {
  for (int number = 0; number < 300; ++number) {
    put(fmt::format("/active/file{}", number), fmt::format("text {}", number));
  }
  archive();
  system().take_snapshot();
  remove("/active/file7");
  archive();
  // That archive's top and root, the removed file, and the names and entries that held it.
  CHECK(system().pin().preview().size() <= 6);
  CHECK(list().disks.size() == 1);
  CHECK(list().pins.size() == 5);
}

TEST_CASE_FIXTURE(PinnedRig, "a file that was archived and then marked temporary is pinned") {
  put("/active/file", large);
  archive();
  change("/active/file", {.mode = 0644 | venti::kModeTemporary});
  forget_path("/archive");
  CHECK(store().own().reclaim({}).dropped_roots.size() == 1);
  restart();
  CHECK(read("/active/file") == large);
}

TEST_CASE_FIXTURE(PinnedRig, "what is forgotten behind a damaged root is freed, and only that") {
  const venti::Score before = archive();
  put("/active/file", large);
  const Snapshot unwanted = system().take_archive();
  system().archiver().send_all();
  remove("/active/file");
  const venti::Score damaged = archive();
  archive();
  damage_root(damaged);
  CHECK(tests::contains(tests::error_message([&] { reclaim(); }),
                        "-x " + damaged.hex().substr(0, 16)));
  forget_path(unwanted.path);
  CHECK(reclaim().freed_bytes >= large.size());
  CHECK(!tests::error_kind([&] { store().read(before, venti::BlockType::root); }));
}

TEST_CASE_FIXTURE(PinnedRig, "a damaged pin blocks a reclaim only while it counts") {
  archive();
  const venti::Pin newest = list().disks.begin()->second.newest;
  damage_root(venti::Score::of(newest.as_root().encode()));
  CHECK(tests::error_kind([&] { store().own().reclaim({}); }));
  CHECK(system().try_renew_pin());
  archive();
  CHECK(list().disks.size() == 1);
  CHECK(list().disks.begin()->second.newest.number > newest.number);
}

TEST_CASE_FIXTURE(PinnedRig,
                  "a disk that was rolled back leaves the pin of its lost future alone") {
  archive();
  restart();
  tests::Devices backup = devices.after_process_death();
  archive();
  tests::Devices rolled_back = devices.after_process_death();
  rolled_back.disk = std::move(backup.disk);
  PinnedRig earlier(std::move(rolled_back));
  CHECK(earlier.system().try_renew_pin());
  CHECK(earlier.list().disks.size() == 2);
  CHECK(tests::contains(earlier.log.text(), "rolled back"));
}

TEST_CASE_FIXTURE(PinnedRig,
                  "forgetting all of /archive frees archives that have lost their names") {
  put("/active/file", large);
  archive();
  remove("/active/file");
  system().snapshots().drop(system().snapshots().list(kArchiveName).at(0));
  archive();
  forget_path(system().snapshots().list(kArchiveName).at(0).path);
  CHECK(reclaim().freed_bytes < large.size());
  archive();
  forget_path("/archive");
  CHECK(reclaim().freed_bytes >= large.size());
}

TEST_CASE_FIXTURE(PinnedRig, "what a pin missed is kept once it is back") {
  venti::PinContents contents;
  for (uint32_t seed = 0; seed < 1000; ++seed) {
    contents.missing.push_back(
        {venti::BlockType::data, venti::Score::of(tests::random_bytes(100, seed))});
  }
  const venti::Pin pin{.disk = 99, .number = 1, .contents = contents.write(store())};
  store().write(venti::BlockType::root, pin.as_root().encode());
  const venti::Score back = store().write(venti::BlockType::data, tests::random_bytes(100, 999));
  const venti::Score other = store().write(venti::BlockType::data, tests::random_bytes(100, 1000));
  restart();
  reclaim();
  CHECK(venti::has_block(store(), {venti::BlockType::data, back}));
  CHECK(!venti::has_block(store(), {venti::BlockType::data, other}));
}

TEST_CASE_FIXTURE(PinnedRig,
                  "what a release without pins made the disk need is pinned at the next start") {
  archive();
  const venti::BlockName block{venti::BlockType::data,
                               store().write(venti::BlockType::data, base::bytes_of("text"))};
  system().volume().run_unsynced([&](Transaction& transaction) {
    write_sentinel(transaction, Pointer{block.score, block.type, Tag::none});
  });
  restart();
  CHECK(system().try_renew_pin());
  store().own().reclaim({});
  CHECK(venti::has_block(store(), block));
}

TEST_CASE_FIXTURE(PinnedRig, "a waiting archive pins what only its /active has") {
  put("/active/file", large);
  const venti::Score root = archive();
  remove("/active/file");
  forget_path("/archive");
  Restorer(system()).restore({"vac:" + root.hex() + "/active/file", "/active/file"});
  make_directory("/active/part");
  system().take_archive({.source = "/active/part"});
  remove("/active/file");
  system().drop_snapshots([](const Snapshot& /*each*/) { return true; });
  CHECK(reclaim().freed_bytes < large.size());
}

TEST_CASE_FIXTURE(PinnedRig, "a root that a mirror is copying outlasts a forget") {
  put("/active/file", large);
  const venti::Score root = archive();
  DiskPin::TemporaryPin temporary_pin = system().pin().pin_last_temporarily();
  remove("/active/file");
  forget_path("/archive");
  CHECK(reclaim().dropped_roots.empty());
  CHECK(*temporary_pin == root);
  temporary_pin.reset();
  CHECK(system().try_renew_pin());
  CHECK(store().own().reclaim({}).freed_bytes >= large.size());
}

TEST_CASE_FIXTURE(PinnedRig, "nothing drops what an operation is reading from") {
  put("/active/file", "text");
  const std::string snapshot = system().take_snapshot().path;
  const std::string archived = system().take_archive().path;
  for (const std::string& path : {snapshot, archived}) {
    const Snapshots::Use use = system().snapshots().use(path + "/file");
    CHECK(tests::error_kind([&] { forget_path(path); }) == base::ErrorKind::busy);
    if (path == snapshot) {
      CHECK(system().drop_snapshots([](const Snapshot& /*each*/) { return true; }).empty());
    }
    CHECK(text(path + "/file") == "text");
  }
}

TEST_CASE("a full disk drops no snapshot that is being copied from, and tells of the others") {
  PinnedRig rig(tests::Devices::formatted(16 * base::kMiB));
  rig.system().space_keeper().set_policy({.archives = false});
  const base::Bytes content = tests::random_bytes(4 * base::kMiB, 1);
  std::vector<std::string> snapshots;
  for (int round = 0; round < 3; ++round) {
    rig.put("/active/file", content);
    snapshots.push_back(rig.system().take_snapshot().path);
    rig.remove("/active/file");
  }
  SUBCASE("by restore") {
    Restorer(rig.system()).restore({snapshots[0] + "/file"});
  }
  SUBCASE("by a client") {
    const Handle source = rig.open(snapshots[0] + "/file");
    rig.put("/active/file", content);
  }
  CHECK(rig.read(snapshots[0] + "/file") == content);
  CHECK(rig.read("/active/file") == content);
  CHECK(rig.system().counter(Counter::dropped_for_space) == 1);
}

TEST_CASE_FIXTURE(PinnedRig, "a disk that grows keeps its damage and is itself unchanged") {
  put("/active/file", large);
  const std::string snapshot = system().take_snapshot().path;
  put("/active/damaged", "a text to find on the disk");
  restart();
  tests::Devices grown = devices.after_process_death();
  const base::Bytes bytes = grown.disk->read_bytes(0, base::kMiB);
  grown.disk->flip_byte(base::text_of(bytes).find("a text to find"));
  auto larger = std::make_unique<tests::MemoryDevice>();
  base::Progress progress("growing");
  copy_to_larger_disk(*grown.disk, *larger, 200 * base::kGiB, log, progress);
  // All is durable by the time that it would be renamed.
  std::mt19937_64 random(1);
  grown.disk = larger->after_power_cut(random);
  PinnedRig after(std::move(grown));
  CHECK(after.read(snapshot + "/file") == large);
  CHECK(tests::error_kind([&] { after.read("/active/damaged"); }) == base::ErrorKind::damaged);
  CHECK(after.problems() == "");
}

}  // namespace fossil
