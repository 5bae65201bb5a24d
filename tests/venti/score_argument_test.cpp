#include "venti/score_argument.h"

#include "tests/support/process.h"

TEST_CASE("a score is typed, or is in a file however it was saved") {
  const std::string hex = "da39a3ee5e6b4b0d3255bfef95601890afd80709";
  CHECK(venti::score_argument(hex) == venti::kZeroScore);
  CHECK(venti::score_argument("vac:DA39A3EE5E6B4B0D3255BFEF95601890AFD80709") == venti::kZeroScore);

  const tests::ScratchDirectory scratch;
  const std::string path = scratch / "score";
  std::string utf16 = "\xff\xfe";
  for (const char letter : "vac:" + hex + "\r\n") {
    utf16 += {letter, '\0'};
  }
  for (const std::string& text :
       {hex, "\xef\xbb\xbfvac:" + hex + "\r\n", "\n " + hex + "\t\n\n", utf16}) {
    tests::write_file(path, text);
    CHECK(venti::score_argument(path) == venti::kZeroScore);
  }
  const std::string two_scores = hex + "\n" + hex;
  for (const std::string& text : {std::string(), hex.substr(1), two_scores}) {
    tests::write_file(path, text);
    CHECK(tests::error_kind([&] { venti::score_argument(path); }) == base::ErrorKind::usage);
  }
  CHECK(tests::error_kind([&] { venti::score_argument(hex + "0"); }) == base::ErrorKind::usage);
}
