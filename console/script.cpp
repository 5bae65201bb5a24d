#include "console/script.h"

#include <filesystem>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"

namespace console {
namespace {

void call_script(const CommandTable& commands, const Arguments& arguments, Output& output) {
  const Flags flags(arguments, "", 1, 1);
  Context& context = *arguments.context;
  if (context.script_depth >= kDeepestScript) {
    base::fail(base::ErrorKind::too_large, "scripts call each other over {} deep", kDeepestScript);
  }
  // Reading a pipe or a device could wait for ever, and the server could then not stop.
  if (std::error_code ignored; std::filesystem::is_other(flags.operands()[0], ignored)) {
    base::fail(base::ErrorKind::invalid, "{} is not a plain file", flags.operands()[0]);
  }
  const Script script = Script::read(flags.operands()[0]);
  ++context.script_depth;
  const std::vector<std::string> errors = run_script(commands, script, output, context);
  --context.script_depth;
  if (errors.empty()) {
    return;
  }
  for (const std::string& error : std::span(errors).first(errors.size() - 1)) {
    output.line("{}", error);
  }
  throw base::Error(base::ErrorKind::invalid, errors.back());
}

void echo(const Arguments& arguments, Output& output) {
  const bool ends_line = arguments.words.empty() || arguments.words[0] != "-n";
  std::string text;
  std::string_view separator;
  for (const std::string& word : std::span(arguments.words).subspan(ends_line ? 0 : 1)) {
    text += separator;
    text += base::printable(word);
    separator = " ";
  }
  output.write(ends_line ? text + "\n" : text);
}

}  // namespace

Script Script::read(const std::string& path) {
  return {path, base::read_lines(path)};
}

std::vector<std::string> run_script(const CommandTable& commands, const Script& script,
                                    Output& output, Context& context) {
  std::vector<std::string> errors;
  size_t number = 0;
  for (const std::string& line : script.lines) {
    ++number;
    try {
      commands.run(split_words(line), output, context);
    } catch (const std::exception& error) {
      errors.push_back(
          base::printable(fmt::format("{}:{}: {}", script.name, number, error.what())));
    }
  }
  return errors;
}

void add_script_commands(CommandTable& commands) {
  commands.add({".", ". file", "Run the commands in one of the host's files",
                "A line that fails is reported with its number, and the rest still run.",
                [&commands](const Arguments& arguments, Output& output) {
                  call_script(commands, arguments, output);
                }});
  commands.add(
      {"echo", "echo [-n] [word ...]", "Print the words", "-n leaves off the newline.", echo});
}

}  // namespace console
