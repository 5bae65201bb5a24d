#include "base/text.h"

#include "tests/support/testing.h"

namespace base {

TEST_CASE("sizes are read in every documented spelling") {
  for (const char* spelling : {"64G", "64g", "64GiB", "64gb", "68719476736"}) {
    CHECK(parse_size(spelling) == 64 * kGiB);
  }
  for (const char* wrong : {"", "G", "-1", "1.5G", "64X", "64GiBs", "99999999P"}) {
    CHECK(tests::error_kind([&] { parse_size(wrong); }) == ErrorKind::usage);
  }
}

TEST_CASE("sizes are shown in the largest unit that fits") {
  CHECK(format_size(1023) == "1023 B");
  CHECK(format_size(kMiB - 1) == "1.0 MiB");
  CHECK(format_size(1536 * kMiB) == "1.5 GiB");
}

TEST_CASE("control characters are spelled out") {
  CHECK(printable("a\n\x1b[é") == "a\\x0a\\x1b[é");
}

TEST_CASE("a path splits into its non-empty elements") {
  CHECK(split_path("//a/b c//") == std::vector<std::string>{"a", "b c"});
  CHECK(split_path("/").empty());
}

}  // namespace base
