#include <unistd.h>

#include <iostream>

#include "base/text.h"
#include "base/text_file.h"
#include "console/socket/client.h"
#include "console/words.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"

namespace fossil {
namespace {

struct ConFlags {
  std::optional<std::string> directory;
  std::vector<std::string> words;
};

console::Client connect(const DataDirectory& directory) {
  std::optional<base::Socket> socket = try_dial(directory.console_socket());
  if (!socket) {
    base::fail(base::ErrorKind::unavailable,
               "no server is running on {}; start one with fossilfs serve{}", directory.path(),
               directory.flag());
  }
  return console::Client(std::move(*socket));
}

// Returns whether the command succeeded.
bool run_line(console::Client& client, std::string_view line) {
  StandardOutput output;
  const std::optional<base::Error> error = client.run(line, output);
  if (error) {
    fmt::print(stderr, "fossilfs: {}\n", base::printable(error->what()));
  }
  return !error;
}

bool run_standard_input(console::Client& client) {
  const bool interactive = ::isatty(STDIN_FILENO) == 1;
  bool all_succeeded = true;
  while (true) {
    if (interactive) {
      fmt::print(stderr, "main: ");
    }
    std::string text;
    if (!std::getline(std::cin, text)) {
      break;
    }
    for (const std::string& line : base::decode_lines(text, "standard input")) {
      all_succeeded = run_line(client, line) && all_succeeded;
    }
  }
  if (interactive) {
    fmt::print(stderr, "\n");
  }
  return all_succeeded;
}

int con(const ConFlags& flags) {
  console::Client client = connect(DataDirectory(flags.directory));
  // One argument is a whole line, as in: con "snap -a -w".
  const std::string line =
      flags.words.size() == 1 ? flags.words[0] : console::join_words(flags.words);
  const bool succeeded = flags.words.empty() ? run_standard_input(client) : run_line(client, line);
  return succeeded ? base::kExitSuccess : base::kExitFailure;
}

}  // namespace

void add_con(base::CommandLine& program) {
  base::Subcommand command =
      program.add("con", "Run console commands on the running server", "fossilfs con snap -a -w");
  const auto flags = std::make_shared<ConFlags>();
  add_directory_option(command, flags->directory);
  command.trailing_words("COMMAND", flags->words,
                         "One command; try help. Without it, each line of standard input");
  command.action([flags] { return con(*flags); });
}

}  // namespace fossil
