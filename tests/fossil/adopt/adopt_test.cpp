#include "fossil/adopt/adopt.h"

#include "base/overlay_device.h"
#include "tests/fossil/simulator/simulator.h"
#include "tests/fossil/support/inspect.h"

namespace fossil {
namespace {

using tests::Devices;
using tests::Rig;

// What is left is a disk as the original writes it.
Devices without_our_area(Rig& rig) {
  rig.system().close();
  rig.store().sync();
  Devices devices = rig.devices.after_process_death();
  const Layout& layout = rig.system().volume().layout();
  devices.disk->resize(layout.offset_of(Page{layout.header().end}));
  devices.disk->barrier();
  return devices;
}

void adopt_disk(base::Device& disk) {
  tests::RecordingLog log;
  REQUIRE(make_room_for_area(disk));
  adopt(disk, nullptr, tests::ManualClock(), log, 99);
}

}  // namespace

TEST_CASE("adoption loses nothing, wherever the power fails") {
  Rig original(tests::simulate({.steps = 80, .block_size = 2048, .crash_odds = 100'000}).devices);
  for (int waiting = 0; waiting < 3; ++waiting) {
    original.put(fmt::format("/active/waiting{}", waiting), tests::random_bytes(9000, waiting));
    original.system().take_archive();
  }
  tests::in_space(original, [](Space& space) { space.allocate(venti::BlockType::data, Tag{99}); });
  const tests::Listing expected = original.list_all();
  Devices devices = without_our_area(original);
  CHECK(examine(*devices.disk) == DiskState::foreign);
  const uint64_t old_size = devices.disk->size();

  std::mt19937_64 random(1);
  std::vector<Devices> outcomes;
  devices.disk->before_each([&](tests::DeviceCall call) {
    if (call == tests::DeviceCall::barrier) {
      outcomes.push_back(devices.after_power_cut(random));
    }
  });
  adopt_disk(*devices.disk);
  devices.disk->before_each(nullptr);
  CHECK(examine(*devices.disk) == DiskState::ours);
  outcomes.push_back(std::move(devices));
  for (Devices& outcome : outcomes) {
    if (const DiskState state = examine(*outcome.disk); state != DiskState::ours) {
      // A file that has grown but has no anchor yet looks like one whose anchors were wiped.
      const bool has_only_grown = outcome.disk->size() > old_size && !Anchor::find(*outcome.disk);
      CHECK(state == (has_only_grown ? DiskState::doubtful : DiskState::foreign));
      adopt_disk(*outcome.disk);
    }
    Rig rig(std::move(outcome));
    CHECK(rig.problems() == "");
    CHECK(tests::difference(rig.list_all(), expected) == "");
    rig.system().archiver().send_all();
    rig.used_blocks();
    CHECK(rig.problems() == "");
  }
}

TEST_CASE("adoption keeps a block that a snapshot needs, whatever its label says") {
  Rig original;
  original.put("/active/file", "old");
  const Pointer leaf = tests::leaf_of(original, "/active/file", 0);
  const std::string snapshot = original.system().take_snapshot().path;
  original.remove("/active/file");
  tests::in_space(original, [&](Space& space) {
    Label label = space.label(leaf);
    label.epoch_close = label.epoch;
    write_label(space.transaction(), *leaf.address(), label);
  });
  Devices devices = without_our_area(original);
  adopt_disk(*devices.disk);
  Rig rig(std::move(devices));
  CHECK(rig.text(snapshot + "/file") == "old");
  CHECK(rig.problems() == "");
}

TEST_CASE("adoption removes the names of snapshots that the original has expired") {
  Rig original;
  original.system().take_snapshot();
  const Snapshot kept = original.system().take_snapshot();
  tests::in_space(original, [&](Space& space) {
    Super super = space.super();
    super.epoch_low = kept.epoch;
    space.set_super(super);
  });
  Devices devices = without_our_area(original);
  adopt_disk(*devices.disk);
  Rig rig(std::move(devices));
  CHECK(rig.names("/snapshot/2024/0305") == std::vector<std::string>{"1030.1"});
  CHECK(rig.problems() == "");
}

TEST_CASE("a disk with a mislabelled directory is adopted, and loses only that") {
  Rig original;
  original.make_directory("/active/bad");
  original.put("/active/bad/file", "text");
  original.put("/active/good", "text");
  const NodePointer bad = original.find("/active/bad").handle.node;
  tests::in_space(original, [&](Space& space) {
    write_label(space.transaction(), *bad->content->open(space).entry().top().address(), Label());
  });
  Devices devices = without_our_area(original);
  adopt_disk(*devices.disk);
  Rig rig(std::move(devices));
  CHECK(rig.text("/active/good") == "text");
  CHECK(tests::contains(rig.problems(), "/active/bad"));
  CHECK(tests::contains(rig.problems(), "in use but unreachable"));
}

TEST_CASE("a journal is never replayed over what another program wrote after the crash") {
  Rig rig;
  rig.put("/active/file", "text");
  rig.system().volume().sync();
  const Devices devices = rig.devices.after_process_death();
  CHECK(examine(*devices.disk) == DiskState::ours);
  const Layout& layout = rig.system().volume().layout();
  base::Bytes block = devices.disk->read_bytes(layout.offset_of(layout.super_page()), 512);
  Super super = Super::decode(block);
  super.next_qid += 5;
  super.encode(block);
  devices.disk->write(layout.offset_of(layout.super_page()), block);
  CHECK(examine(*devices.disk) == DiskState::disturbed);
}

TEST_CASE("a disk can be adopted in memory, and is not written") {
  Rig original;
  original.put("/active/file", "text");
  Devices devices = without_our_area(original);
  int writes = 0;
  devices.disk->before_each(
      [&](tests::DeviceCall call) { writes += call == tests::DeviceCall::write ? 1 : 0; });
  base::OverlayDevice overlay(std::move(devices.disk));
  adopt_disk(overlay);
  FileSystem system(overlay, nullptr, original.clock, original.log, {{.read_only = true}});
  CHECK(system.super().next_qid == original.system().super().next_qid);
  CHECK(writes == 0);
}

TEST_CASE("a device that cannot grow has no room") {
  Rig original;
  const Devices devices = without_our_area(original);
  devices.disk->before_each([](tests::DeviceCall call) {
    if (call == tests::DeviceCall::write) {
      base::fail(base::ErrorKind::device_failed, "a partition has a fixed size");
    }
  });
  CHECK(!make_room_for_area(*devices.disk));
}

}  // namespace fossil
