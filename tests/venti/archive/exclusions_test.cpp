#include "venti/archive/exclusions.h"

#include "tests/support/process.h"

namespace venti {
namespace {

using namespace tests;

bool pattern_matches(std::string_view pattern, std::string_view path) {
  Exclusions exclusions;
  exclusions.exclude(pattern);
  return exclusions.excludes(path);
}

}  // namespace

TEST_CASE("patterns match whole paths, as in rc") {
  CHECK(pattern_matches("a/*.o", "a/b.o"));
  CHECK(!pattern_matches("*.o", "a/b.o"));
  CHECK(!pattern_matches("a", "ab"));
  CHECK(pattern_matches(".../*.o", "a/.b/c.o"));
  CHECK(!pattern_matches("a/*", "a/.hidden"));
  CHECK(pattern_matches("a*", "a.b"));
  CHECK(pattern_matches("caf?", "café"));
  CHECK(pattern_matches("[a-cx][~a-c]", "xd"));
  CHECK(!pattern_matches("[a-cx][~a-c]", "xb"));
  CHECK(!pattern_matches("*a*a*a*a*a*a*a*a*a*a*a*a*b", std::string(200, 'a')));
  CHECK(error_kind([] { pattern_matches("[a", "a"); }) == base::ErrorKind::usage);
}

TEST_CASE("an exclude file is read as editors save it, and its first match decides") {
  const ScratchDirectory scratch;
  write_file(scratch / "rules", "\xEF\xBB\xBF# note\r\n\r\ninclude\tkeep.o \r\n  exclude *.o");
  Exclusions exclusions;
  exclusions.load(scratch / "rules");
  CHECK(!exclusions.excludes("keep.o"));
  CHECK(exclusions.excludes("other.o"));

  for (const char* line : {"omit b", "exclude", "exclude [b"}) {
    write_file(scratch / "rules", std::string("exclude a\n\n") + line);
    CHECK(contains(error_message([&] { exclusions.load(scratch / "rules"); }), "rules:3: "));
  }
}

}  // namespace venti
