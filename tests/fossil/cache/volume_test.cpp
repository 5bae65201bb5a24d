#include <future>
#include <latch>

#include "tests/fossil/support/inspect.h"

namespace fossil {

using base::ErrorKind;
using base::Wait;
using tests::DeviceCall;
using tests::Devices;
using tests::Rig;

TEST_CASE("a sync takes one barrier, and none if nothing has changed") {
  Rig rig;
  const tests::CallCounter barriers(*rig.devices.disk, DeviceCall::barrier);
  rig.put("/active/file", "text");
  CHECK(barriers.count() == 0);
  rig.files().sync(Wait::yes);
  rig.files().sync(Wait::no);
  CHECK(barriers.count() == 1);
}

TEST_CASE("a change that joins others is announced too, when it is committed") {
  Rig rig;
  rig.put("/active/file", "text");
  int calls = 0;
  rig.system().volume().on_changes([&](bool /*urgent*/) { ++calls; });
  rig.system().take_archive();
  CHECK(calls == 1);
}

TEST_CASE("relaxed durability makes no barriers") {
  Rig rig(Devices::formatted(), {.durability = Durability::relaxed});
  const tests::CallCounter barriers(*rig.devices.disk, DeviceCall::barrier);
  rig.put("/active/file", "text");
  rig.system().close();
  CHECK(barriers.count() == 0);
}

TEST_CASE("writers are slowed, not failed, and dirty blocks stay within half the cache") {
  Rig rig(Devices::formatted(), {.cache_bytes = base::kMiB});
  const base::Bytes bytes = tests::random_bytes(8 * base::kMiB, 1);
  const Handle file = rig.create("/active/file");
  for (size_t offset = 0; offset < bytes.size(); offset += 8192) {
    rig.write(file, offset, base::ByteView(bytes).subspan(offset, 8192));
    REQUIRE(rig.system().volume().dirty_blocks() <= 64 + 10);
  }
  const tests::CallCounter reads(*rig.devices.disk, DeviceCall::read);
  CHECK(rig.read(file) == bytes);
  CHECK(reads.count() > 0);
}

TEST_CASE("writing more than the cache holds does not push a directory out of it") {
  Rig rig(Devices::formatted(), {.cache_bytes = 2 * base::kMiB});
  constexpr int kFiles = 1500;
  for (int number = 0; number < kFiles; ++number) {
    rig.put(fmt::format("/active/{}", number), "text");
  }
  const uint64_t misses = rig.system().volume().statistics().misses;
  for (int number = 0; number < kFiles; ++number) {
    rig.find(fmt::format("/active/{}", number));
  }
  CHECK(rig.system().volume().statistics().misses == misses);
}

TEST_CASE("a call that may not wait changes nothing when it would have to") {
  Rig rig(Devices::formatted(), {.durability = Durability::strict});
  const Handle file = rig.create("/active/file");
  CHECK_THROWS_AS(rig.files().write(Wait::no, rig.user, file, 0, base::bytes_of("x")),
                  base::WouldWait);
  CHECK(rig.files().status(Wait::no, file).size == 0);
}

TEST_CASE("reads and writes go on while a barrier is stalled") {
  Rig rig;
  rig.put("/active/file", "before");
  std::latch stalled(1);
  std::latch released(1);
  rig.devices.disk->before_each([&](DeviceCall call) {
    if (call == DeviceCall::barrier) {
      stalled.count_down();
      released.wait();
    }
  });
  std::future<void> sync = std::async(std::launch::async, [&] { rig.files().sync(Wait::yes); });
  stalled.wait();
  rig.put("/active/other", "during");
  CHECK(rig.text("/active/file") == "before");
  released.count_down();
  sync.get();
}

TEST_CASE("after a failed barrier writing stops and says so, and reading goes on") {
  Rig rig;
  rig.put("/active/file", "text");
  rig.devices.disk->before_each([](DeviceCall call) {
    if (call == DeviceCall::barrier) {
      base::fail(ErrorKind::device_failed, "the cable is loose");
    }
  });
  CHECK(tests::error_kind([&] { rig.files().sync(Wait::yes); }) == ErrorKind::device_failed);
  rig.devices.disk->before_each(nullptr);
  CHECK(tests::error_kind([&] { rig.files().sync(Wait::yes); }) == ErrorKind::device_failed);
  CHECK(tests::error_kind([&] { rig.create("/active/more"); }) == ErrorKind::device_failed);
  CHECK(tests::contains(rig.log.text(), "the cable is loose"));
  CHECK(rig.text("/active/file") == "text");
}

TEST_CASE("a damaged block is an error for just the reads that need it") {
  Rig rig;
  const base::Bytes bytes = tests::random_bytes(3 * 8192, 1);
  rig.put("/active/file", bytes);
  const uint64_t offset = tests::offset_of_leaf(rig, "/active/file", 1);
  rig.restart();
  rig.devices.disk->flip_byte(offset + 100);
  const Handle file = rig.open("/active/file");
  CHECK(rig.read(file, 0, 8192) == base::Bytes(bytes.begin(), bytes.begin() + 8192));
  CHECK(tests::error_kind([&] { rig.read(file, 8192, 1); }) == ErrorKind::damaged);
  CHECK(rig.read(file, 16384, 8192) == base::Bytes(bytes.end() - 8192, bytes.end()));
}

TEST_CASE("labels, the super block and the checksums themselves are checksummed") {
  const Layout layout = Anchor::read(*Devices::formatted().disk).layout;
  for (const Page page : {layout.super_page(), layout.label_page(0),
                          layout.checksum_place(layout.super_page()).page}) {
    Devices devices = Devices::formatted();
    devices.disk->flip_byte(layout.offset_of(page) + 4000);
    Rig rig(std::move(devices));
    CHECK(tests::error_kind([&] { rig.names("/"); }) == ErrorKind::damaged);
  }
}

TEST_CASE("only the newest record's vouchers decide whether it committed") {
  Rig first;
  first.put("/active/older", "one");
  first.files().sync(Wait::yes);
  first.put("/active/newer", "two");
  first.files().sync(Wait::yes);
  Devices devices = first.devices.after_process_death();

  SUBCASE("a mismatch under the newest drops it") {
    devices.disk->flip_byte(tests::offset_of_leaf(first, "/active/newer", 0));
    Rig rig(devices.after_process_death());
    CHECK(rig.names("/active") == std::vector<std::string>{"older"});
    CHECK(rig.problems() == "");
  }
  SUBCASE("a mismatch under an older one is damage") {
    devices.disk->flip_byte(tests::offset_of_leaf(first, "/active/older", 0));
    Rig rig(devices.after_process_death());
    CHECK(rig.text("/active/newer") == "two");
    CHECK(tests::error_kind([&] { rig.text("/active/older"); }) == ErrorKind::damaged);
  }
  SUBCASE("a bad record before a good one is never taken for the end of the journal") {
    devices.disk->flip_byte(first.system().volume().layout().journal_offset() + 50);
    CHECK(tests::error_kind([&] { Rig{devices.after_process_death()}; }) == ErrorKind::damaged);
  }
}

TEST_CASE("a read-only volume recovers in memory and writes nothing") {
  Rig first;
  first.put("/active/file", "synced");
  first.files().sync(Wait::yes);
  const Devices devices = first.devices.after_process_death();
  const tests::CallCounter writes(*devices.disk, DeviceCall::write);
  FileSystem system(*devices.disk, nullptr, first.clock, first.log, {{.read_only = true}});
  const Handle root = system.files().root(Wait::yes).handle;
  const Handle active = system.files().walk(Wait::yes, first.user, root, "active").handle;
  CHECK(system.files().walk(Wait::yes, first.user, active, "file").status.size == 6);
  CHECK(tests::error_kind([&] { system.take_snapshot(); }) == ErrorKind::read_only);
  system.close();
  CHECK(writes.count() == 0);
}

}  // namespace fossil
