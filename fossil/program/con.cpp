#include <unistd.h>

#include <filesystem>
#include <iostream>
#include <iterator>

#include "base/text.h"
#include "base/text_file.h"
#include "console/socket/client.h"
#include "console/terminal/line_editor.h"
#include "console/words.h"
#include "fossil/program/access.h"
#include "fossil/program/subcommands.h"

namespace fossil {
namespace {

struct ConFlags {
  std::optional<std::string> directory;
  std::vector<std::string> words;
};

// The lines that a command prints, each up to the first of `separators`.
console::Words answers_to(console::Client& client, const std::string& command,
                          std::string_view separators) {
  console::StringOutput output;
  console::Words words;
  if (!client.run(command, output)) {
    for (const std::string& line : base::decode_lines(output.text(), command)) {
      if (line.empty()) {
        break;
      }
      words.push_back(line.substr(0, line.find_first_of(separators)));
    }
  }
  return words;
}

console::Words completions(console::Client& client, const console::Words& before,
                           const std::string& start) {
  if (start.starts_with('/')) {
    return answers_to(client, "ls " + console::quote(start.substr(0, start.rfind('/') + 1)), "");
  }
  const bool names_command = before.empty() || before == console::Words{"help"} ||
                             (before.size() == 2 && before[0] == "fsys");
  return names_command ? answers_to(client, "help", " ") : console::Words();
}

bool run_interactively(console::Client& client, const DataDirectory& directory) {
  bool all_succeeded = run_line(client, "");
  const console::LineEditor editor(
      directory.path() + "/history",
      [&](const auto& before, const auto& start) { return completions(client, before, start); });
  editor.read_lines(
      [&] { return client.prompt() + ": "; },
      [&](const std::string& line) { all_succeeded = run_line(client, line) && all_succeeded; });
  base::write_output("\n");
  return all_succeeded;
}

// A line at a time, so that another program can hold a conversation. Only UTF-16 must be whole.
bool run_standard_input(console::Client& client) {
  bool all_succeeded = true;
  size_t number = 0;
  for (std::string text; std::getline(std::cin, text);) {
    if (text.starts_with("\xFF\xFE") || text.starts_with("\xFE\xFF") || text.find('\0') < 2) {
      text += std::cin.eof() ? "" : "\n";
      text.append(std::istreambuf_iterator<char>(std::cin), {});
    }
    const std::vector<std::string> lines = base::decode_lines(text, "standard input");
    number += lines.empty() ? 1 : 0;
    for (const std::string& line : lines) {
      ++number;
      const std::string place = fmt::format("standard input:{}: ", number);
      all_succeeded = run_line(client, line, place) && all_succeeded;
    }
  }
  return all_succeeded;
}

// Behind the command it would be the command's own flag, and reach another server.
void require_no_late_directory(const std::vector<std::string>& words) {
  for (size_t index = 1; index < words.size(); ++index) {
    std::error_code ignored;
    if ((words[index - 1] == "-d" || words[index - 1] == "--dir") &&
        std::filesystem::is_socket(words[index] + "/cons", ignored)) {
      base::fail(base::ErrorKind::usage, "-d DIR goes before the command");
    }
  }
}

int con(const ConFlags& flags) {
  require_no_late_directory(flags.words);
  const DataDirectory directory(flags.directory);
  console::Client client(dial_running_server(directory, directory.console_socket()));
  bool succeeded = false;
  if (!flags.words.empty()) {
    // One argument is a whole line, as in: con "snap -a -w".
    succeeded = run_line(
        client, flags.words.size() == 1 ? flags.words[0] : console::join_words(flags.words));
  } else if (::isatty(STDIN_FILENO) == 1 && ::isatty(STDOUT_FILENO) == 1) {
    succeeded = run_interactively(client, directory);
  } else {
    succeeded = run_standard_input(client);
  }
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
