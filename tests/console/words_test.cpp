#include "console/words.h"

#include <random>

#include "tests/support/testing.h"

namespace console {

TEST_CASE("lines split at white space, with Plan 9's quotes") {
  CHECK(split_words(" snap\t-a  -w\r") == Words{"snap", "-a", "-w"});
  CHECK(split_words("'a b' 'it''s' '' x'y z'w \"q\" \\") ==
        Words{"a b", "it's", "", "xy zw", "\"q\"", "\\"});
  CHECK(split_words("  # it's a comment").empty());
  CHECK(split_words("config #S/disk") == Words{"config", "#S/disk"});
  CHECK(tests::error_kind([] { split_words("echo it's"); }) == base::ErrorKind::usage);
  CHECK(tests::error_kind([] { split_words({"a\0b", 3}); }) == base::ErrorKind::usage);
}

TEST_CASE("joined words split back into themselves") {
  CHECK(join_words(Words{"plain", "a b", "it's", ""}) == "plain 'a b' 'it''s' ''");
  constexpr std::string_view kLetters = "ab' \t\r#\"\\";
  std::mt19937_64 random(1);
  for (int round = 0; round < 2000; ++round) {
    Words words(random() % 4);
    for (std::string& word : words) {
      while (random() % 4 != 0) {
        word += kLetters[random() % kLetters.size()];
      }
    }
    CHECK(split_words(join_words(words)) == words);
  }
}

}  // namespace console
