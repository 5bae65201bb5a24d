#include <random>

#include "tests/fuzz/targets/table.h"
#include "tests/support/testing.h"

namespace fuzz {
namespace {

constexpr size_t kMutationsPerTarget = 400;

void mutate(base::Bytes& input, std::mt19937_64& random) {
  const size_t offset = random() % input.size();
  const auto start = input.begin() + static_cast<ptrdiff_t>(offset);
  const auto end = start + static_cast<ptrdiff_t>(std::min(input.size() - offset, random() % 40));
  const base::Bytes piece(start, end);
  switch (random() % 8) {
    case 0:
      input.resize(offset);
      break;
    case 1:
      input.erase(start, end);
      break;
    case 2:
      input.insert(start, piece.begin(), piece.end());
      break;
    case 3:
      std::fill(start, end, random() % 2 == 0 ? 0 : 0xFF);
      break;
    case 4:
      *start = static_cast<uint8_t>(random());
      break;
    default:
      *start ^= static_cast<uint8_t>(1U << random() % 8);
  }
}

}  // namespace

TEST_CASE("every fuzz target accepts its seeds") {
  for (const Target& target : targets()) {
    CAPTURE(std::string(target.name));
    const Seeds seeds = target.seeds();
    CHECK_FALSE(seeds.empty());
    for (const base::Bytes& seed : seeds) {
      CHECK(tests::error_message([&] { target.run(seed); }) == std::string());
    }
  }
}

TEST_CASE("every fuzz target survives mutations of its seeds, and follows some to the end") {
  for (const Target& target : targets()) {
    CAPTURE(std::string(target.name));
    const Seeds seeds = target.seeds();
    size_t accepted = 0;
    for (size_t number = 0; number < kMutationsPerTarget; ++number) {
      CAPTURE(number);
      std::mt19937_64 random(number);
      base::Bytes input = seeds.at(number % seeds.size());
      for (size_t changes = 1 + random() % 3; changes > 0 && !input.empty(); --changes) {
        mutate(input, random);
      }
      accepted += target.accepts(input) ? 1 : 0;
    }
    CHECK(accepted > 0);
  }
}

}  // namespace fuzz
