#include "tests/venti/copy/trees.h"
#include "tests/venti/program/running_server.h"
#include "venti/store/engine/store_engine.h"
#include "venti/store/open.h"

namespace venti {

TEST_CASE("venti check finds damage, --repair sets it aside, and copy -f from a mirror heals it") {
  using namespace tests;
  const ScratchDirectory scratch;
  const std::string store = scratch / "store";
  const Blocks leaves{random_bytes(8000, 1), random_bytes(8000, 2), random_bytes(8000, 3)};
  const ManualClock clock;
  RecordingLog log;
  write_tree(*own_store_at(scratch / "mirror", clock, log), leaves);
  const Score root = write_tree(*own_store_at(store, clock, log), leaves);
  CHECK(run({VENTI_PROGRAM, "check", store}).output == "6 blocks sound, 0 salvageable, 0 gone\n");
  write_file(store + "/data", read_file(store + "/data").replace(9000, 4096, 4096, '\0'));

  const std::string gone = Score::of(leaves[1]).hex() + "/0\n";
  std::optional<RunningVenti> server(std::in_place, store);
  const Outcome found = run({VENTI_PROGRAM, "check", store});
  CHECK(found.status == 1);
  CHECK(contains(found.output, "gone: " + gone));
  CHECK(contains(run({VENTI_PROGRAM, "check", "--repair", store}).errors, "in use"));
  server.reset();

  const Outcome repaired = run({VENTI_PROGRAM, "check", "--repair", store});
  CHECK(repaired.status == 1);
  CHECK(contains(repaired.output, store + "/damaged.1"));
  CHECK(shell(R"(ls "$1")", {store}) == "damaged.1\ndata\nindex\nlost\n");
  const Outcome later = run({VENTI_PROGRAM, "check", store});
  CHECK(later.status == 0);
  CHECK(contains(later.output, "gone earlier: " + gone));

  server.emplace(store);
  const RunningVenti mirror(scratch / "mirror");
  const auto copy = [&] {
    return run({VENTI_PROGRAM, "copy", "-fv", mirror.address(), server->address(), root.hex()});
  };
  CHECK(copy().output == "5 skipped, 1 written\n");
  CHECK(copy().output == "1 skipped, 0 written\n");
  CHECK(run({VENTI_PROGRAM, "check", store}).output == "6 blocks sound, 0 salvageable, 0 gone\n");
  CHECK(run({VENTI_PROGRAM, "check", scratch / "nowhere"}).status == 1);
}

}  // namespace venti
