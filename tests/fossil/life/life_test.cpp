#include "tests/fossil/life/life.h"

#include "tests/support/environment.h"
#include "tests/support/testing.h"

namespace tests::life {

constexpr uint64_t kStepsPerSeed = 100;

TEST_CASE("the life of the archive loses nothing that is kept") {
  const std::vector<uint64_t> seeds = seeds_or("1-30");
  for (const uint64_t seed : seeds) {
    const std::string failure = live(seed, kStepsPerSeed);
    CHECK_MESSAGE(failure.empty(), "seed ", seed, ": ", failure);
  }
  MESSAGE(fmt::format("{} steps", seeds.size() * kStepsPerSeed));
}

// A repair meets a lost+found that Venti lacks, a pointer into another directory, a snapshot
// without its name, or an /active that Venti has damaged; and a mirror meets an /archive that
// cannot be listed.
TEST_CASE("the simulator's rarer cases of damage lose nothing more") {
  for (const uint64_t seed : {126, 4779, 4803, 4686, 1788, 9903}) {
    CHECK(live(seed, kStepsPerSeed) == "");
  }
}

}  // namespace tests::life
