#include "venti/score.h"

#include "tests/support/testing.h"

namespace venti {

TEST_CASE("a score is the SHA-1 of its block") {
  CHECK(Score::of(base::bytes_of("abc")).hex() == "a9993e364706816aba3e25717850c26c9cd0d89d");
  CHECK(Score::of({}) == kZeroScore);
}

TEST_CASE("a score parses in either case, with or without a label") {
  const Score score = Score::of(base::bytes_of("abc"));
  CHECK(Score::parse(score.hex()) == score);
  CHECK(Score::parse("vac:" + score.hex()) == score);
  CHECK(Score::parse("A9993E364706816ABA3E25717850C26C9CD0D89D") == score);
}

TEST_CASE("anything but forty hex digits is not a score") {
  const std::string digits(38, '0');
  for (const char* ending : {"", "0", "000", "0g", "-1", "+1", " 1", "0x"}) {
    CHECK_FALSE(Score::parse(digits + ending));
  }
  CHECK_FALSE(Score::parse("vac:"));
}

}  // namespace venti
