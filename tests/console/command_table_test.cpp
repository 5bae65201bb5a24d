#include "console/command_table.h"

#include <fstream>

#include "console/script.h"
#include "tests/support/testing.h"

namespace console {
namespace {

struct Table {
  Table() {
    const auto echo = [](const Arguments& arguments, Output& sink) {
      sink.line("{}", join_words(arguments.words));
    };
    commands.add({"snap", "snap [-a]", "Take a snapshot", "-a  Archive it.\n", echo});
    commands.add({"snaptime", "snaptime", "Schedule snapshots", "", echo});
  }

  void run(std::string_view line) { commands.run(split_words(line), output, context); }

  std::string error_from(std::string_view line) {
    return tests::error_message([&] { run(line); });
  }

  CommandTable commands;
  StringOutput output;
  Context context;
};

}  // namespace

TEST_CASE_FIXTURE(Table, "help lists the commands") {
  run("help");
  CHECK(output.text() ==
        "help      List the commands, or explain one\n"
        "snap      Take a snapshot\n"
        "snaptime  Schedule snapshots\n");
}

TEST_CASE_FIXTURE(Table, "help explains a command") {
  run("help snap");
  CHECK(output.text() == "usage: snap [-a]\nTake a snapshot\n\n-a  Archive it.\n");
}

TEST_CASE_FIXTURE(Table, "an unknown command suggests the nearest, if any is near") {
  CHECK(error_from("sanp") == "unknown command 'sanp'; did you mean 'snap'?");
  CHECK(error_from("snaptim").ends_with("'snaptime'?"));
  CHECK(error_from("snapshot").ends_with("'snap'?"));
  CHECK(error_from("help hlep").ends_with("'help'?"));
  CHECK(error_from("reboot").ends_with("'help' lists the commands"));
}

TEST_CASE_FIXTURE(Table, "a script carries on past errors, and names their lines") {
  const tests::ScratchDirectory scratch;
  const std::string path = scratch / "config";
  std::ofstream(path) << "\xEF\xBB\xBFsnap 1\r\n\r\n# it's\r\nreboot\r\nsnap 'x\r\n\tsnap 'a b'";
  const std::vector<std::string> errors = run_script(commands, Script::read(path), output, context);
  CHECK(output.text() == "1\n'a b'\n");
  REQUIRE(errors.size() == 2);
  CHECK(errors[0].starts_with(path + ":4: unknown command"));
  CHECK(errors[1].starts_with(path + ":5: a quote"));
}

}  // namespace console
