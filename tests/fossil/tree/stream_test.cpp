#include "tests/fossil/support/inspect.h"

namespace fossil {

using base::ErrorKind;
using tests::Devices;
using tests::Rig;

TEST_CASE("a sparse file can be 2^48-1 bytes long, and no longer") {
  Rig rig;
  const uint32_t before = rig.used_blocks();
  const Handle file = rig.create("/active/sparse");
  rig.write(file, 0, base::bytes_of("first"));
  rig.write(file, venti::kMaxStreamSize - 4, base::bytes_of("last"));
  CHECK(tests::error_kind([&] { rig.write(file, venti::kMaxStreamSize, base::bytes_of("x")); }) ==
        ErrorKind::too_large);
  CHECK(tests::error_kind([&] { rig.write(file, UINT64_MAX, base::bytes_of("xy")); }) ==
        ErrorKind::too_large);
  CHECK(tests::error_kind([&] { rig.change("/active/sparse", {.size = uint64_t{1} << 48}); }) ==
        ErrorKind::too_large);
  CHECK(rig.used_blocks() < before + 16);

  rig.archive();
  CHECK(base::text_of(rig.read(file, 0, 5)) == "first");
  CHECK(rig.read(file, uint64_t{3} << 30, 100) == base::Bytes(100));
  CHECK(base::text_of(rig.read(file, venti::kMaxStreamSize - 4, 100)) == "last");
  CHECK(rig.read(file, UINT64_MAX, 100).empty());
  rig.change("/active/sparse", {.size = 3});
  CHECK(rig.text("/active/sparse") == "fir");
  CHECK(rig.problems() == "");
}

TEST_CASE("shrinking a file and growing it again shows zeros") {
  Rig rig(Devices::formatted(16 * base::kMiB, 512));
  const base::Bytes bytes = tests::random_bytes(400'000, 1);
  for (const size_t kept : {0, 1, 512, 513, 12'800, 12'801, 320'000, 399'999}) {
    rig.put("/active/file", bytes);
    const std::string snapshot = rig.system().take_snapshot().path;
    rig.change("/active/file", {.size = kept});
    rig.change("/active/file", {.size = bytes.size()});
    base::Bytes expected = base::to_bytes(base::ByteView(bytes).first(kept));
    expected.resize(bytes.size());
    CHECK(rig.read("/active/file") == expected);
    CHECK(rig.read(snapshot + "/file") == bytes);
    rig.remove("/active/file");
  }
  CHECK(rig.problems() == "");
}

TEST_CASE("removing a file larger than any one step frees all of it, also across crashes") {
  Rig first(Devices::formatted(16 * base::kMiB, 512));
  first.create("/active/keep");
  const uint32_t before = first.used_blocks();
  first.put("/active/large", tests::random_bytes(6 * base::kMiB, 1));
  first.remove("/active/large");
  first.system().volume().checkpoint();

  Rig second(first.devices.after_process_death(), {.cache_bytes = 32 * base::kKiB});
  std::vector<Devices> partly_freed;
  second.devices.disk->before_each([&](tests::DeviceCall call) {
    if (call == tests::DeviceCall::barrier && partly_freed.size() < 12) {
      partly_freed.push_back(second.devices.after_process_death());
    }
  });
  CHECK(second.used_blocks() == before);
  CHECK(partly_freed.size() == 12);
  for (Devices& devices : partly_freed) {
    Rig rig(std::move(devices));
    CHECK(rig.problems() == "");
    CHECK(rig.used_blocks() == before);
  }
}

TEST_CASE("a file removed while open keeps its space until the last handle or a crash") {
  Rig rig;
  rig.create("/active/keep");
  const uint32_t before = rig.used_blocks();
  const base::Bytes bytes = tests::random_bytes(100'000, 1);
  std::optional<Handle> file = rig.create("/active/file");
  rig.write(*file, 0, bytes);
  rig.remove("/active/file");
  CHECK(rig.used_blocks() > before);
  CHECK(rig.read(*file) == bytes);
  CHECK(rig.problems() == "");

  rig.system().volume().sync();
  CHECK(Rig(rig.devices.after_process_death()).used_blocks() == before);
  file.reset();
  CHECK(rig.used_blocks() == before);
}

}  // namespace fossil
