#include "fossil/reclaim/reclaim.h"

#include <future>

#include "fossil/history/restorer.h"
#include "fossil/reclaim/forget.h"
#include "tests/fossil/support/archive_reader.h"
#include "tests/fossil/support/rig.h"

namespace fossil {
namespace {

// The second of three archives alone has a large file.
struct ThreeArchives : tests::Rig {
  const base::Bytes large = tests::random_bytes(300'000, 1);
  std::vector<venti::Score> roots;
  const std::string second = "/archive/2024/0305.1";

  ThreeArchives() {
    put("/active/small", "stays");
    roots.push_back(archive());
    put("/active/large", large);
    roots.push_back(archive());
    remove("/active/large");
    roots.push_back(archive());
  }

  ForgetPlan plan;

  venti::Score forget_archive(const std::string& path) {
    return forget(system(), {path}, [this](const ForgetPlan& heard) { plan = heard; }).value();
  }

  bool frees_large() { return reclaim().freed_bytes >= large.size(); }

  bool has_root(const venti::Score& root) {
    return !tests::error_kind([&] { store().read(root, venti::BlockType::root); });
  }

  venti::Score previous_of(const venti::Score& root) {
    return venti::Root::decode(store().read(root, venti::BlockType::root)).previous;
  }

  // From Venti and the disk, not from the cache.
  void check_readable(const std::string& path) {
    system().volume().drop_clean_blocks();
    CHECK(read(path) == large);
  }
};

}  // namespace

TEST_CASE_FIXTURE(ThreeArchives, "without forget, a reclaim frees nothing") {
  CHECK(reclaim().freed_blocks == 0);
  CHECK(plan_to_forget(system(), {second}).lost_roots == std::vector{roots[2], roots[1]});
  CHECK(reclaim().freed_blocks == 0);
  CHECK(problems() == "");
}

TEST_CASE_FIXTURE(ThreeArchives, "a forgotten archive is kept alive by no root and no chain") {
  // Its epoch has the directory that lists the archive.
  system().take_snapshot();
  const venti::Score remaining = forget_archive(second);
  CHECK(plan.lost_roots == std::vector{roots[2], roots[1]});
  CHECK(previous_of(remaining) == roots[0]);
  CHECK(has_root(roots[1]));
  CHECK(frees_large());
  CHECK_FALSE(has_root(roots[1]));
  CHECK_FALSE(has_root(roots[2]));
  CHECK(names("/archive/2024") == std::vector<std::string>{"0305", "0305.2"});
  CHECK(tests::read_archive(store(), remaining).contains("/archive/2024/0305.2/small"));
  CHECK(tests::read_archive(store(), roots[0]).contains("/active/small"));
  restart();
  CHECK(text("/archive/2024/0305.2/small") == "stays");
  CHECK(problems() == "");
}

TEST_CASE_FIXTURE(ThreeArchives, "the root that forget writes lasts only until the next archive") {
  put("/active/again", large);
  const venti::Score interim = forget_archive(second);
  remove("/active/again");
  CHECK_FALSE(frees_large());
  restart();
  const venti::Score next = archive();
  CHECK(previous_of(next) == roots[0]);
  CHECK(previous_of(archive()) == next);
  CHECK(frees_large());
  CHECK_FALSE(has_root(interim));
}

TEST_CASE_FIXTURE(ThreeArchives, "forget takes a whole year, and refuses what is no archive") {
  for (const char* path : {"/active", "/", "/archive/2024/0305/small", "/archive/2023"}) {
    CHECK(tests::error_kind([&] { forget_archive(path); }) == base::ErrorKind::not_found);
  }
  CHECK(previous_of(forget_archive("archive/2024/")) == venti::kZeroScore);
  CHECK(frees_large());
  CHECK(names("/archive").empty());
  system().volume().drop_clean_blocks();
  CHECK(text("/active/small") == "stays");
}

TEST_CASE_FIXTURE(ThreeArchives, "what only the disk leads to survives a reclaim") {
  Restorer(system()).restore({second + "/large"});
  SUBCASE("a snapshot") {
    const std::string snapshot = system().take_snapshot().path;
    remove("/active/large");
    forget_archive(second);
    reclaim();
    check_readable(snapshot + "/large");
    forget(system(), {snapshot}, [](const ForgetPlan& /*plan*/) {});
  }
  SUBCASE("a file that was removed while open") {
    const Handle file = open("/active/large");
    remove("/active/large");
    forget_archive(second);
    reclaim();
    system().volume().drop_clean_blocks();
    CHECK(read(file) == large);
  }
  CHECK(frees_large());
}

TEST_CASE_FIXTURE(ThreeArchives, "an archive that waits keeps what it needs") {
  forget_archive(second);
  Restorer(system()).restore({roots[1].hex() + "/active/large", "/active/large"});
  const Snapshot waiting = system().take_archive({"/archive/2024/0305"});
  remove("/active/large");
  Restorer(system()).restore({roots[0].hex() + "/active/small", "/active/other"});
  reclaim();
  const venti::Score root = system().archiver().send_through(waiting).score;
  CHECK(tests::read_archive(store(), root).contains("/active/large"));
}

TEST_CASE_FIXTURE(ThreeArchives, "a restore by score during a reclaim gets whole files") {
  forget_archive(second);
  venti::ReclaimRequest request;
  request.on_plan = [this](const venti::ReclaimReport& /*plan*/) {
    const RestoreRequest restore{roots[1].hex() + "/active/large", "/active/back"};
    std::async(std::launch::async, [&] { Restorer(system()).restore(restore); }).get();
  };
  reclaim(request);
  check_readable("/active/back");
}

TEST_CASE_FIXTURE(ThreeArchives, "another client's root stays until it is named") {
  const venti::Score other = system().archiver().vac(second);
  forget_archive(second);
  CHECK_FALSE(frees_large());
  CHECK(reclaim_venti(store().own(), {&system()}, {.unwanted_roots = {other}}).freed_bytes >=
        large.size());
}

TEST_CASE("a local block that is labelled as in Venti stays there") {
  tests::Rig rig;
  const base::Bytes content = tests::random_bytes(50'000, 1);
  rig.put("/active/file", content);
  const std::string snapshot = rig.system().take_snapshot().path;
  rig.write(rig.open("/active/file", {kMayWrite}), 0, base::bytes_of("changed"));
  rig.archive();
  rig.remove("/active/file");
  forget(rig.system(), {"/archive"}, [](const ForgetPlan& /*plan*/) {});
  CHECK(rig.reclaim().freed_blocks > 0);
  const Snapshot again = rig.system().take_archive({snapshot});
  rig.system().archiver().send_through(again);
  rig.restart();
  CHECK(rig.read(again.path + "/file") == content);
}

TEST_CASE_FIXTURE(ThreeArchives, "a reclaim reads nothing but the store") {
  Restorer(system()).restore({second + "/large"});
  const std::string snapshot = system().take_snapshot().path;
  remove("/active/large");
  forget_archive(second);
  const venti::ReclaimReport report = store().own().reclaim({});
  CHECK(report.dropped_roots.size() == 2);
  REQUIRE(report.pinned.size() == 1);
  CHECK(report.pinned[0].bytes >= large.size());
  check_readable(snapshot + "/large");

  system().drop_snapshots([](const Snapshot& /*each*/) { return true; });
  CHECK(store().own().reclaim({}).freed_bytes >= large.size());
}

TEST_CASE("a reclaim that does not see the disk frees nothing while an archive is half sent") {
  tests::Rig rig(tests::Devices::formatted(16 * base::kMiB));
  const base::Bytes content = tests::random_bytes(12 * base::kMiB, 1);
  rig.put("/active/file", content);
  rig.system().take_archive();
  const uint32_t used = rig.used_blocks();
  rig.store().before_each = [&](tests::DeviceCall /*call*/) {
    if (rig.store().blocks_written > 1200) {
      base::fail(base::ErrorKind::unavailable, "Venti is down");
    }
  };
  CHECK(tests::error_kind([&] { rig.system().archiver().send_all(); }));
  rig.restart();
  REQUIRE(rig.used_blocks() < used);
  const auto reclaim_unseen = [&] { rig.store().own().reclaim({}); };
  CHECK(tests::error_kind(reclaim_unseen) == base::ErrorKind::busy);
  // Its own server can say what it needs so far.
  rig.reclaim();
  rig.system().archiver().send_all();
  reclaim_unseen();
  rig.restart();
  CHECK(rig.read("/active/file") == content);
}

}  // namespace fossil
