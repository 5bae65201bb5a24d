#include "fossil/background/housekeeper.h"

#include <future>

#include "tests/fossil/support/archive_reader.h"
#include "tests/fossil/support/rig.h"

namespace fossil {

using tests::eventually;
using tests::Rig;

TEST_CASE("in the background, changes become durable, archives go out and space comes back") {
  Rig rig;
  Housekeeper housekeeper(rig.system(), rig.clock, rig.log);
  housekeeper.start();
  rig.put("/active/file", tests::random_bytes(base::kMiB, 1));
  std::mt19937_64 random(1);
  CHECK(eventually([&] {
    return Rig(rig.devices.after_power_cut(random)).list_all().contains("/active/file");
  }));
  rig.system().take_archive();
  CHECK(eventually([&] { return read_space_usage(rig.system().volume()).used_blocks < 20; }));
  CHECK(eventually([&] { return rig.system().super().last != venti::kZeroScore; }));
}

TEST_CASE("writers, readers, snapshots and archives run together in a small cache") {
  Rig rig(tests::Devices::formatted(32 * base::kMiB),
          {.cache_bytes = base::kMiB, .archive_workers = 2});
  Housekeeper housekeeper(rig.system(), rig.clock, rig.log);
  housekeeper.start();
  const auto churn = [&](int writer) {
    for (int round = 0; round < 60; ++round) {
      const std::string path = fmt::format("/active/{}-{}", writer, round % 5);
      const base::Bytes bytes = tests::random_bytes(3000 * round, 100 * writer + round);
      if (round >= 5) {
        rig.remove(path);
      }
      rig.put(path, bytes);
      CHECK(rig.read(path) == bytes);
    }
  };
  std::vector<std::future<void>> writers;
  writers.reserve(3);
  for (int writer = 0; writer < 3; ++writer) {
    writers.push_back(std::async(std::launch::async, churn, writer));
  }
  for (int round = 0; round < 8; ++round) {
    rig.system().take_snapshot();
    const Snapshot archive = rig.system().take_archive();
    const tests::Listing sent =
        tests::read_archive(rig.store(), rig.system().archiver().send_through(archive).score);
    CHECK(tests::subtree(sent, "/active") == tests::subtree(sent, archive.path));
    rig.system().drop_snapshots([](const Snapshot& /*any*/) { return true; });
    CHECK(rig.problems() == "");
  }
  for (std::future<void>& writer : writers) {
    writer.get();
  }
}

}  // namespace fossil
