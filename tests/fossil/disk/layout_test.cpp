#include "fossil/disk/layout.h"

#include "fossil/adopt/adopt.h"
#include "fossil/disk/entry.h"
#include "fossil/disk/label.h"
#include "fossil/filesystem/format.h"
#include "tests/fossil/support/rig.h"

namespace fossil {

using base::ErrorKind;
using tests::Devices;

TEST_CASE("the partitions are those of flfmt") {
  // What plan9port's flfmt makes of 32 MiB.
  CHECK(Header::partition(4096, 8192) == Header{8192, 18, 19, 26, 4096});
}

TEST_CASE("a new disk fits the size asked for, and wastes little of it") {
  for (const uint64_t size :
       {4 * base::kMiB, 999'999'999UL, 16 * base::kGiB, 30'000 * base::kGiB}) {
    const Layout layout = Layout::for_new_disk(size, 8192);
    CHECK(layout.device_size() <= size);
    const uint64_t overhead = size - uint64_t{layout.block_count()} * 8192;
    CHECK(overhead < size / 200 + std::min(size / 2, 40 * base::kMiB));
  }
  CHECK(tests::error_kind([] { Layout::for_new_disk(base::kMiB, 8192); }) == ErrorKind::usage);
  CHECK(tests::error_kind([] { Layout::for_new_disk(base::kGiB, 1000); }) == ErrorKind::usage);
}

TEST_CASE("formatting writes as little to a huge disk as to a small one") {
  const auto writes_for = [](uint64_t size) {
    tests::MemoryDevice device;
    int writes = 0;
    device.before_each(
        [&](tests::DeviceCall call) { writes += call == tests::DeviceCall::write ? 1 : 0; });
    tests::RecordingLog log;
    format(device, tests::ManualClock(), log, {size});
    return writes;
  };
  CHECK(writes_for(8000 * base::kGiB) <= writes_for(base::kGiB) + 2);
}

TEST_CASE("formatting a used disk leaves nothing of the old file system") {
  tests::Rig old(Devices::formatted(8 * base::kMiB));
  old.put("/active/old", tests::random_bytes(100'000, 1));
  old.system().take_snapshot();
  Devices devices = old.devices.after_process_death();
  format(*devices.disk, old.clock, old.log, {8 * base::kMiB});
  tests::Rig rig(std::move(devices));
  CHECK(rig.names("/") == std::vector<std::string>{"active", "archive", "snapshot"});
  CHECK(rig.names("/active").empty());
  CHECK(rig.problems() == "");
}

TEST_CASE("a local entry and a label have the documented bytes") {
  Entry entry = Entry::empty(false, 8192);
  entry.score = local_score(Address{0x0A0B0C0D});
  entry.tag = Tag{0x01020304};
  entry.snapshot = Epoch{7};
  entry.archive = true;
  base::Bytes bytes(40);
  entry.encode(bytes, 0);
  CHECK(bytes[8] == 0x21);
  CHECK(base::Bytes(bytes.begin() + 27, bytes.end()) ==
        base::Bytes{1, 0, 0, 0, 7, 1, 2, 3, 4, 10, 11, 12, 13});
  CHECK(Entry::decode(bytes, 0) == entry);

  bytes.resize(kLabelSize);
  Label{9, venti::BlockType::directory, Epoch{2}, Epoch{3}, Tag{40}}.encode(bytes);
  CHECK(bytes == base::Bytes{9, 8, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 40});
}

TEST_CASE("damage to any byte of the header is refused, and never taken for a disk to adopt") {
  const Devices devices = Devices::formatted();
  for (uint64_t offset = kHeaderOffset; offset < kHeaderOffset + kHeaderSize; ++offset) {
    devices.disk->flip_byte(offset);
    std::optional<DiskState> state;
    const std::string error = tests::error_message([&] { state = examine(*devices.disk); });
    CHECK((tests::contains(error, "header") || state == DiskState::doubtful));
    devices.disk->flip_byte(offset);
  }
}

TEST_CASE("either anchor is enough") {
  for (const uint32_t copy : {0U, 1U}) {
    tests::Rig first;
    first.put("/active/file", "kept");
    first.system().close();
    Devices devices = first.devices.after_process_death();
    const Layout layout = first.system().volume().layout();
    devices.disk->flip_byte(layout.offset_of(Page{layout.header().end + copy}) + 40);
    CHECK(tests::Rig(std::move(devices)).text("/active/file") == "kept");
  }
}

}  // namespace fossil
