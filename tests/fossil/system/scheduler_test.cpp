#include "fossil/system/scheduler.h"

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

}  // namespace fossil
