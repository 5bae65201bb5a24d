#include "fossil/background/scheduler.h"

#include "tests/fossil/support/rig.h"

namespace fossil {
namespace {

using Names = std::vector<std::string>;

void run_minutes(tests::Rig& rig, Scheduler& scheduler, int minutes) {
  for (; minutes > 0; --minutes) {
    rig.clock.advance(60);
    scheduler.tick();
  }
}

}  // namespace

TEST_CASE("the schedule takes snapshots on the hour, expires them, and archives each night") {
  tests::Rig rig;
  Scheduler scheduler(rig.system(), rig.clock, rig.log);
  run_minutes(rig, scheduler, 60);
  CHECK(rig.names("/snapshot").empty());

  scheduler.set_schedule({3 * 60, 60, 180});
  run_minutes(rig, scheduler, 48 * 60);
  CHECK(rig.names("/snapshot/2024") == Names{"0307"});
  CHECK(rig.names("/snapshot/2024/0307") == Names{"0900", "1000", "1100"});
  CHECK(rig.names("/archive/2024") == Names{"0306", "0307"});
}

TEST_CASE("an archive missed while the server was off is taken at the start, once") {
  tests::Rig rig;
  rig.system().take_archive();
  rig.clock.advance(3 * 24 * 3600);
  for (int start = 0; start < 2; ++start) {
    Scheduler scheduler(rig.system(), rig.clock, rig.log);
    scheduler.set_schedule({3 * 60});
    run_minutes(rig, scheduler, 2);
  }
  CHECK(rig.names("/archive/2024") == Names{"0305", "0308"});
}

TEST_CASE("a change to or from summer time costs no snapshot, and adds no archive") {
  constexpr int64_t kOneInTheMorning = tests::ManualClock::kStart + 14 * 3600 + 1800;
  tests::Rig rig;
  Scheduler scheduler(rig.system(), rig.clock, rig.log);
  scheduler.set_schedule({2 * 60 + 30, 60});
  Names expected{"0000", "0100", "0300", "0400"};
  SUBCASE("an hour is skipped, with the time of the archive in it") {
    rig.clock.zone = [](int64_t time) { return time < kOneInTheMorning ? 3600 : 7200; };
  }
  SUBCASE("that hour comes twice") {
    rig.clock.zone = [](int64_t time) { return time < kOneInTheMorning ? 7200 : 3600; };
    expected = {"0000", "0100", "0200", "0200.1", "0300"};
  }
  run_minutes(rig, scheduler, 15 * 60 + 45);
  CHECK(rig.names("/snapshot/2024/0306") == expected);
  CHECK(rig.names("/archive/2024") == Names{"0306"});
}

TEST_CASE("a clock that is set back stops no schedule, and drops nothing") {
  tests::Rig rig;
  Scheduler scheduler(rig.system(), rig.clock, rig.log);
  scheduler.set_schedule({3 * 60, 12 * 60, 7 * 24 * 60});
  run_minutes(rig, scheduler, 24 * 60);
  rig.clock.advance(-30 * 24 * 3600);
  run_minutes(rig, scheduler, 24 * 60);
  CHECK(rig.names("/archive/2024") == Names{"0206", "0306"});
  CHECK(rig.names("/snapshot/2024") == Names{"0205", "0206", "0305", "0306"});
}

TEST_CASE("retention keeps the last snapshot of so many hours, days and weeks") {
  tests::Rig rig;
  Scheduler scheduler(rig.system(), rig.clock, rig.log);
  scheduler.set_schedule({{}, 30, 60, Retention{2, 2, 2}});
  for (int half_hours = 0; half_hours < 9 * 48 + 1; ++half_hours) {
    rig.clock.advance(1800);
    scheduler.tick();
  }
  Names paths;
  std::ranges::transform(rig.system().snapshots().list(kSnapshotName), std::back_inserter(paths),
                         &Snapshot::path);
  CHECK(paths == Names{"/snapshot/2024/0310/2330", "/snapshot/2024/0313/2330",
                       "/snapshot/2024/0314/1030", "/snapshot/2024/0314/1100"});
}

}  // namespace fossil
