// The input is a list of edits to a small disk: which block, where in it, and a byte. Most keep the
// checksums right, as a bug or another program would, so that they reach the code behind those.

#include "fossil/adopt/adopt.h"
#include "fossil/history/diff.h"
#include "fossil/repair/repair.h"
#include "tests/fossil/support/rig.h"
#include "tests/fuzz/targets/table.h"

namespace fuzz {
namespace {

constexpr uint32_t kFuzzBlockSize = 4096;
constexpr size_t kBytesEdited = 512;  // Of each block. The rest is mostly zeros.
constexpr size_t kEditSize = 4;
constexpr size_t kMostEdits = 24;

tests::Devices make_used_disk() {
  tests::Rig rig(tests::Devices::formatted(4 * base::kMiB, kFuzzBlockSize));
  rig.put("/active/archived", tests::random_bytes(5000, 1));
  rig.archive();
  rig.make_directory("/active/directory");
  rig.put("/active/directory/file", tests::random_bytes(9000, 2));
  rig.system().take_snapshot();
  rig.put("/active/new", "text");
  rig.restart();
  return rig.devices.after_process_death();
}

fossil::Page page_for(const fossil::Layout& layout, uint8_t choice) {
  const std::array tables{layout.super_page(),        layout.label_page(0),
                          layout.state_page(),        layout.usage_place(0).page,
                          layout.epoch_place(0).page, layout.pending_free_place(0).page};
  return choice < tables.size() ? tables.at(choice)
                                : layout.data_page(fossil::Address{(choice - 6U) % 28});
}

tests::Devices edited_disk(base::ByteView edits) {
  static const tests::Devices used = make_used_disk();
  tests::Devices devices = used.after_process_death();
  tests::RecordingLog log;
  fossil::Volume volume(*devices.disk, fossil::Anchor::read(*devices.disk), nullptr, log, {});
  const fossil::Layout& layout = volume.layout();
  std::vector<std::pair<uint64_t, uint8_t>> raw;
  for (size_t count = 0; edits.size() >= kEditSize && count < kMostEdits;
       ++count, edits = edits.subspan(kEditSize)) {
    const size_t offset = base::load_integer(edits.subspan(1, 2)) % kBytesEdited;
    if (edits[0] >= 0xFE) {
      raw.emplace_back(
          offset + (edits[0] == 0xFF ? fossil::kHeaderOffset
                                     : layout.offset_of(fossil::Page{layout.header().end})),
          edits[3]);
      continue;
    }
    base::catch_damage([&] {
      volume.run_unsynced([&](fossil::Transaction& transaction) {
        transaction.modify(page_for(layout, edits[0]))[offset] = edits[3];
      });
    });
  }
  volume.checkpoint();
  for (const auto& [offset, byte] : raw) {
    devices.disk->write(offset, std::array{byte});
  }
  return devices;
}

void use(tests::Rig& rig) {
  fossil::FileSystem& system = rig.system();
  const std::vector<std::function<void()>> steps{
      [&] { rig.problems(); },
      [&] { system.verify({}); },
      [&] { rig.read(rig.open("/active/directory/file"), 0, 2000); },
      [&] { rig.put("/active/directory/made", tests::random_bytes(600, 3)); },
      [&] { rig.change("/active/directory/file", {.size = 600}); },
      [&] { rig.move("/active/new", "/active/directory/moved"); },
      [&] {
        size_t count = 0;
        fossil::diff(system, system.find("/snapshot/2024/0305/1030"), system.find("/active"),
                     [&](const auto& /*any*/) { return ++count < 50; });
      },
      [&] { rig.archive(); },
      [&] { rig.remove("/active/archived"); },
      [&] { system.drop_snapshots([](const fossil::Snapshot& /*any*/) { return true; }); }};
  for (const std::function<void()>& step : steps) {
    try {
      step();
    } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): any error is a fair answer.
    }
  }
}

}  // namespace

void run_disk(base::ByteView input) {
  const tests::Devices devices = edited_disk(input);
  fossil::examine(*devices.disk);
  tests::Rig rig(devices.after_process_death());
  use(rig);
  fossil::RepairReport report([](const std::string& /*line*/) {});
  fossil::repair_disk(
      *devices.disk, &rig.store(), rig.clock, rig.log, [] { return venti::kZeroScore; }, report);
}

Seeds disk_seeds() {
  const base::Bytes marks_file_as_snapshot{1, 0x25, 0x25, 0x9a, 0x1c, 0x1c, 0x1c, 0x1c};
  return {{3, 1, 200, 0, 4, 1, 210, 0, 5, 1, 220, 0},
          {5, 0, 100, 0, 2, 1, 240, 0},
          marks_file_as_snapshot};
}

}  // namespace fuzz
