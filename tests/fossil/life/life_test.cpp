#include "tests/fossil/life/life.h"

#include "tests/support/environment.h"
#include "tests/support/testing.h"

namespace tests::life {

TEST_CASE("the life of the archive loses nothing that is kept") {
  constexpr uint64_t kStepsPerSeed = 100;
  const std::vector<uint64_t> seeds = seeds_or("1-30");
  for (const uint64_t seed : seeds) {
    const std::string failure = live(seed, kStepsPerSeed);
    CHECK_MESSAGE(failure.empty(), "seed ", seed, ": ", failure);
  }
  MESSAGE(fmt::format("{} steps", seeds.size() * kStepsPerSeed));
}

}  // namespace tests::life
