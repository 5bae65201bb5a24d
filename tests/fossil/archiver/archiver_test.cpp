#include "tests/fossil/support/archive_reader.h"
#include "tests/fossil/support/inspect.h"
#include "venti/vac/root.h"

namespace fossil {
namespace {

using base::ErrorKind;
using tests::DeviceCall;
using tests::Devices;
using tests::Rig;

venti::Root root_of(Rig& rig, const venti::Score& score) {
  return venti::Root::decode(rig.store().read(score, venti::BlockType::root));
}

void fill(Rig& rig, int directories) {
  for (int directory = 0; directory < directories; ++directory) {
    rig.make_directory(fmt::format("/active/{}", directory));
    for (int file = 0; file < 20; ++file) {
      rig.put(fmt::format("/active/{}/{}", directory, file),
              tests::random_bytes(1000 * file, 100 * directory + file));
    }
  }
}

}  // namespace

TEST_CASE("an archive is the whole tree, recorded, logged, and chained to the one before") {
  Rig rig(Devices::formatted(), {.archive_workers = 3});
  fill(rig, 30);
  const venti::Score first = rig.archive();
  CHECK(tests::difference(tests::read_archive(rig.store(), first), rig.list_all()) == "");
  const venti::Score second = rig.archive();
  CHECK(root_of(rig, first).previous == venti::kZeroScore);
  CHECK(root_of(rig, second) ==
        venti::Root{"fossil", "vac", root_of(rig, second).score, 8192, first});
  CHECK(rig.system().super().last == second);
  CHECK(tests::contains(rig.log.text(), "archive vac:" + second.hex()));
}

TEST_CASE("archiving frees the disk, even under older snapshots, and then sends only changes") {
  Rig rig;
  fill(rig, 30);
  const std::string snapshot = rig.system().take_snapshot().path;
  const tests::Listing before = tests::subtree(rig.list_all(), "/active");
  CHECK(rig.used_blocks() > 1000);
  rig.archive();
  CHECK(rig.used_blocks() < 30);
  CHECK(tests::difference(tests::subtree(rig.list_all(), snapshot), before) == "");

  rig.store().blocks_written = 0;
  rig.write(rig.open("/active/7/19", {kMayWrite}), 0, base::bytes_of("changed"));
  rig.archive();
  // The two pins take fourteen.
  CHECK(rig.store().blocks_written < 25 + 14);
  CHECK(rig.problems() == "");
}

TEST_CASE("snapshots are archived as empty directories, and temporary files as empty") {
  Rig rig;
  rig.put("/active/kept", "kept");
  rig.put("/active/scratch", base::bytes_of("scratch"), venti::kModeTemporary | 0644);
  rig.create("/active/tmp", venti::kModeDirectory | venti::kModeTemporary | 0755);
  rig.put("/active/tmp/file", "inside");
  const std::string snapshot = rig.system().take_snapshot().path;
  const tests::Listing archived = tests::read_archive(rig.store(), rig.archive());
  CHECK(archived.contains(snapshot));
  CHECK(tests::subtree(archived, snapshot).empty());
  CHECK(archived.at("/active/kept").size == 4);
  CHECK(archived.at("/active/scratch").size == 0);
  CHECK(!archived.contains("/active/tmp/file"));
  CHECK(rig.text("/archive/2024/0305/scratch") == "");
  CHECK(rig.text("/active/scratch") == "scratch");
  CHECK(rig.text(snapshot + "/tmp/file") == "inside");
}

TEST_CASE("many archives can wait, through a restart, and each holds its own moment") {
  Rig rig;
  const Handle file = rig.create("/active/file");
  for (int version = 0; version < 5; ++version) {
    rig.write(file, 0, base::bytes_of(std::to_string(version)));
    rig.system().take_archive();
  }
  Rig later(rig.devices.after_process_death());
  later.system().archiver().send_all();
  venti::Score score = later.system().super().last;
  for (int version = 4; version >= 0; --version) {
    CHECK(tests::read_archive(later.store(), score).at("/active/file") ==
          tests::ListedFile::of(0644, base::bytes_of(std::to_string(version))));
    score = root_of(later, score).previous;
  }
  CHECK(score == venti::kZeroScore);
  CHECK(later.used_blocks() < 20);
}

TEST_CASE("an archive that fails stays waiting, and resumes near where it stopped") {
  Rig rig;
  fill(rig, 60);
  const Snapshot archive = rig.system().take_archive();
  const size_t total = rig.used_blocks();
  rig.store().before_each = [&](DeviceCall /*call*/) {
    if (rig.store().blocks_written > 1800) {
      base::fail(ErrorKind::unavailable, "Venti is down");
    }
  };
  CHECK(tests::error_kind([&] { rig.system().archiver().send_all(); }) == ErrorKind::unavailable);
  CHECK(rig.system().super().last == venti::kZeroScore);
  rig.restart();
  const venti::Score score = rig.system().archiver().send_through(archive).score;
  CHECK(rig.store().blocks_written.load() < total - 1000);
  CHECK(tests::difference(tests::read_archive(rig.store(), score), rig.list_all()) == "");
}

TEST_CASE("an archive that was begun in one Venti is not finished in another") {
  Rig first;
  fill(first, 30);
  first.system().take_archive();
  first.store().before_each = [&](DeviceCall /*call*/) {
    if (first.store().blocks_written > 1000) {
      base::fail(ErrorKind::unavailable, "Venti is down");
    }
  };
  CHECK(tests::error_kind([&] { first.system().archiver().send_all(); }) == ErrorKind::unavailable);
  first.system().close();
  Devices devices = Devices::formatted();
  devices.disk = first.devices.disk->after_process_death();
  Rig rig(std::move(devices));
  CHECK(tests::contains(tests::error_message([&] { rig.system().archiver().send_all(); }),
                        "lacks blocks that the disk no longer holds"));
}

TEST_CASE("snapshots need no Venti, and a file that does gives an error rather than zeros") {
  Rig rig;
  fill(rig, 1);
  rig.archive();
  rig.put("/active/new", "text");
  rig.restart();
  rig.store().before_each = [](DeviceCall /*call*/) {
    base::fail(ErrorKind::unavailable, "Venti is down");
  };
  CHECK(rig.text(rig.system().take_snapshot().path + "/new") == "text");
  rig.system().take_archive();
  CHECK(tests::error_kind([&] { rig.read("/active/0/5"); }) == ErrorKind::unavailable);
}

TEST_CASE("without a Venti, asking for an archive says why not") {
  Rig rig(Devices::formatted(), {.has_venti = false});
  CHECK(tests::contains(tests::error_message([&] { rig.system().take_archive(); }), "no Venti"));
  CHECK(rig.names("/archive").empty());
}

TEST_CASE("reading a directory's files in turn takes few trips to Venti") {
  Rig rig;
  for (int file = 0; file < 100; ++file) {
    rig.put(fmt::format("/active/{}", file), tests::random_bytes(1 + 300 * file, file));
  }
  rig.archive();
  rig.restart();
  int trips = 0;
  rig.store().before_each = [&](DeviceCall /*call*/) { ++trips; };
  for (int file = 0; file < 100; ++file) {
    CHECK(rig.read(fmt::format("/active/{}", file)) == tests::random_bytes(1 + 300 * file, file));
  }
  CHECK(trips < 15);
}

TEST_CASE("a root is durable before anything that says so is written") {
  tests::Rig rig;
  rig.put("/active/file", "text");
  std::vector<tests::DeviceCall> after_root;
  rig.store().before_each = [&](tests::DeviceCall call) {
    const auto is_archive = [](const venti::StoredRoot& found) { return found.root.type == "vac"; };
    if (std::ranges::any_of(rig.store().own().roots().roots, is_archive)) {
      after_root.push_back(call);
    }
  };
  rig.archive();
  rig.store().before_each = [](tests::DeviceCall /*call*/) {};
  REQUIRE(after_root.size() >= 3);
  CHECK(after_root.front() == tests::DeviceCall::barrier);
  CHECK(after_root.back() == tests::DeviceCall::barrier);
}

}  // namespace fossil
