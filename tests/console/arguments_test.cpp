#include "console/arguments.h"

#include "tests/support/testing.h"

namespace console {
namespace {

Flags parse(std::string_view line) {
  return {{split_words(line), "snap [-aw] [-s N] PATH [PATH]"}, "aws:", 1, 2};
}

}  // namespace

TEST_CASE("flags come apart or together") {
  for (const char* line : {"-a -w -s 60 x", "-aw -s60 x", "-aws 60 x", "-s 1 -was60 -- x"}) {
    const Flags flags = parse(line);
    CHECK(flags.has('a'));
    CHECK(flags.has('w'));
    CHECK(flags.number('s') == 60);
    CHECK(flags.operands() == Words{"x"});
  }
  CHECK(parse("-s -a x").value('s') == "-a");
  CHECK(parse("- -a").operands() == Words{"-", "-a"});
  CHECK(parse("-- -a").operands() == Words{"-a"});
  CHECK(!parse("x -a").has('a'));
  CHECK(!parse("x").value('s'));
  CHECK(!parse("x").number('s'));
}

TEST_CASE("each mistake shows the usage line") {
  for (const char* line : {"-x y", "-: y", "-s", "-a", "x y z", "-s ten x", "-s -1 x"}) {
    CAPTURE(line);
    const auto attempt = [&] { parse(line).number('s'); };
    CHECK(tests::error_kind(attempt) == base::ErrorKind::usage);
    CHECK(tests::error_message(attempt).ends_with("; usage: snap [-aw] [-s N] PATH [PATH]"));
  }
}

}  // namespace console
