// Orders of events that random workloads meet too rarely.

#include "tests/fossil/simulator/order_check.h"
#include "tests/fossil/support/rig.h"

namespace tests {
namespace {

constexpr uint32_t kTinyBlock = 512;

void check_order_during(Rig& rig, const std::function<void()>& work) {
  rig.system().volume().checkpoint();
  std::mt19937_64 random(1);
  std::string unsafe;
  rig.devices.disk->before_each([&](DeviceCall call) {
    for (int cuts = 0; call == DeviceCall::barrier && cuts < 20 && unsafe.empty(); ++cuts) {
      unsafe = find_unsafe_pointer(*rig.devices.disk->after_power_cut(random, {kTinyBlock}));
    }
  });
  work();
  rig.system().close();
  rig.devices.disk->before_each(nullptr);
  CHECK(unsafe == "");
}

}  // namespace

TEST_CASE("power cuts: a block that is changed and then freed never shows its change") {
  Rig rig(Devices::formatted(8 * base::kMiB, kTinyBlock));
  rig.make_directory("/active/directory");
  rig.create("/active/directory/file");
  check_order_during(rig, [&] {
    rig.write(rig.open("/active/directory/file", {fossil::kMayWrite}), 0, base::bytes_of("text"));
    rig.files().sync(base::Wait::yes);
    rig.remove("/active/directory/file");
    rig.remove("/active/directory");
  });
}

TEST_CASE("power cuts: a file that takes several flushes to free is first unlinked on the disk") {
  Rig rig(Devices::formatted(8 * base::kMiB, kTinyBlock), {.cache_bytes = 44 * base::kKiB});
  rig.write(rig.create("/active/file"), base::kMiB, random_bytes(3 * base::kMiB / 2, 1));
  check_order_during(rig, [&] {
    rig.write(rig.open("/active/file", {fossil::kMayWrite}), 0, base::bytes_of("text"));
    rig.remove("/active/file");
  });
}

}  // namespace tests
