#include "base/command_line.h"

#include "tests/support/testing.h"

namespace base {

TEST_CASE("operands arrive as typed, and flags after the first trailing word are words") {
  CommandLine program("program", "", "");
  Subcommand command = program.add("run", "", "");
  std::optional<std::string> host;
  std::vector<std::string> words;
  command.option("-h", "HOST", host, "");
  command.trailing_words("WORD", words, "");
  command.action([] { return 7; });
  const std::array arguments{"program", "run", "-h", "[::1]", "[a,b]", "-h", "run"};
  CHECK(program.run(arguments.size(), arguments.data()) == 7);
  CHECK(host == "[::1]");
  CHECK(words == std::vector<std::string>{"[a,b]", "-h", "run"});
}

}  // namespace base
