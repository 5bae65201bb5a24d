#include "fossil/repair/repair.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using base::ErrorKind;

constexpr uint64_t kLeafSize = 8192;

struct WithFiles : tests::Rig {
  WithFiles() {
    make_directory("/active/directory");
    put("/active/directory/file", bytes);
    put("/active/other", "text");
  }

  // Of the file at `path`, each leaf but the second is whole.
  void check_only_second_leaf_fails(const std::string& path) {
    const Handle file = open(path);
    CHECK(tests::error_kind([&] { read(file, kLeafSize, 1); }) == ErrorKind::damaged);
    CHECK(read(file, 0, kLeafSize) == base::to_bytes(std::span(bytes).first(kLeafSize)));
    CHECK(read(file, 2 * kLeafSize, kLeafSize) == base::to_bytes(std::span(bytes).last(kLeafSize)));
  }

  const base::Bytes bytes = tests::random_bytes(3 * kLeafSize, 1);
};

}  // namespace

TEST_CASE_FIXTURE(WithFiles, "a damaged block is archived as an error, and all else as it is") {
  const uint64_t offset = tests::offset_of_leaf(*this, "/active/directory/file", 1);
  restart();
  devices.disk->flip_byte(offset);
  const Snapshot first = system().take_archive();
  CHECK(system().archiver().send_through(first).holes == 1);
  CHECK(system().damage().paths().contains("/active/directory/file"));
  CHECK(tests::contains(log.text(), "incomplete"));
  check_only_second_leaf_fails(first.path + "/directory/file");
  CHECK(text(first.path + "/other") == "text");
  CHECK(problems() == "");

  // The disk has not given the block up, so a fault that passes costs only that archive.
  devices.disk->flip_byte(offset);
  const Snapshot second = system().take_archive();
  CHECK(system().archiver().send_through(second).holes == 0);
  CHECK(read(second.path + "/directory/file") == bytes);
  CHECK(system().counter(Counter::last_archive_holes) == 0);
}

TEST_CASE_FIXTURE(
    WithFiles,
    "a block whose score Venti holds other bytes for stays on the disk, and stops nothing") {
  store().clashing = venti::Score::of(std::span(bytes).subspan(kLeafSize, kLeafSize));
  const Snapshot archive = system().take_archive();
  CHECK(system().archiver().send_through(archive).holes == 1);
  check_only_second_leaf_fails(archive.path + "/directory/file");
  CHECK(read("/active/directory/file") == bytes);
  CHECK(problems() == "");
}

TEST_CASE_FIXTURE(WithFiles,
                  "a sector that cannot be read is damage, but a disk that cannot be read is not") {
  const uint64_t offset = tests::offset_of_leaf(*this, "/active/directory/file", 1);
  const Snapshot archive = system().take_archive();
  system().volume().checkpoint();
  system().volume().drop_clean_blocks();
  devices.disk->before_each(
      [](tests::DeviceCall /*call*/) { base::fail(ErrorKind::device_failed, "gone"); });
  CHECK(tests::error_kind([&] { system().archiver().send_all(); }) == ErrorKind::device_failed);
  devices.disk->before_each(nullptr);
  devices.disk->make_unreadable(offset);
  CHECK(system().archiver().send_through(archive).holes == 1);
  check_only_second_leaf_fails("/active/directory/file");
}

TEST_CASE_FIXTURE(WithFiles,
                  "reading everything names each path to a bad block, even one that is cached") {
  const std::string snapshot = system().take_snapshot().path;
  CHECK(system().verify({}) == 0);
  system().volume().checkpoint();
  devices.disk->flip_byte(tests::offset_of_leaf(*this, "/active/directory/file", 1));
  std::vector<std::string> found;
  system().verify({.on_bad_range = [&](const BadRange& range) {
    found.push_back(fmt::format("{} {}-{}", range.path, range.offset, range.end));
  }});
  CHECK(found == std::vector<std::string>{"/active/directory/file 8192-16384",
                                          snapshot + "/directory/file 8192-16384"});
  write(open("/active/directory/file", {kMayWrite}), 0, bytes);
  system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
  CHECK(system().verify({}) == 0);
  CHECK(system().damage().paths().empty());
}

TEST_CASE_FIXTURE(WithFiles, "reading everything finds damage in Venti") {
  archive();
  restart();
  devices.data->flip_byte(devices.data->size() / 2);
  CHECK(system().verify({.reads_venti = false}) == 0);
  CHECK(system().verify({}) > 0);
}

TEST_CASE("damaged labels cost their own group, and the rest of the disk goes on") {
  tests::Rig rig;
  const Layout layout = rig.system().volume().layout();
  rig.restart();
  rig.devices.disk->flip_byte(layout.offset_of(layout.label_page(1)));
  const base::Bytes bytes = tests::random_bytes(12 * base::kMiB, 1);
  rig.put("/active/file", bytes);
  CHECK(rig.read("/active/file") == bytes);
  CHECK(tests::contains(rig.problems(), "labels of group 1"));
}

TEST_CASE_FIXTURE(
    WithFiles,
    "while the host is full, reading and starting work, and afterwards nothing is lost") {
  const auto refuse_writes = [](tests::DeviceCall call) {
    if (call == tests::DeviceCall::write) {
      base::fail(ErrorKind::no_space, "No space left on device");
    }
  };
  files().sync(base::Wait::yes);
  tests::Devices crashed = devices.after_process_death();
  crashed.disk->before_each(refuse_writes);
  tests::Rig restarted(std::move(crashed));
  put("/active/unsynced", "text");
  devices.disk->before_each(refuse_writes);
  CHECK(tests::error_kind([&] { files().sync(base::Wait::yes); }) == ErrorKind::no_space);

  for (tests::Rig* rig : {&restarted, static_cast<tests::Rig*>(this)}) {
    CHECK(tests::error_kind([&] { rig->put("/active/new", "text"); }) == ErrorKind::no_space);
    CHECK(rig->read("/active/directory/file") == bytes);
    rig->devices.disk->before_each(nullptr);
    rig->put("/active/new", "text");
    rig->restart();
    CHECK(rig->problems() == "");
  }
  CHECK(text("/active/unsynced") == "text");
}

TEST_CASE_FIXTURE(WithFiles, "every archive of what a repair has given up is incomplete") {
  const uint64_t offset = tests::offset_of_leaf(*this, "/active/directory/file", 1);
  restart();
  devices.disk->flip_byte(offset);
  RepairReport report([](const std::string& /*line*/) {});
  repair_trees(system(), report);
  for (int round = 0; round < 3; ++round) {
    const Snapshot archive = system().take_archive();
    CHECK(system().archiver().send_through(archive).holes == 1);
    check_only_second_leaf_fails(archive.path + "/directory/file");
  }
  remove("/active/directory/file");
  CHECK(system().archiver().send_through(system().take_archive()).holes == 0);
  CHECK(problems() == "");
}

}  // namespace fossil
