#pragma once

#include "console/command_table.h"

namespace console {

struct Script {
  std::string name;
  std::vector<std::string> lines;

  // A text file, however an editor saved it.
  static Script read(const std::string& path);
};

// Runs each line, and carries on past those that fail. Returns their errors, each one line of the
// form "NAME:LINE: message".
[[nodiscard]] std::vector<std::string> run_script(const CommandTable& commands,
                                                  const Script& script, Output& output,
                                                  Context& context);

// Scripts may call each other this deep.
constexpr unsigned kDeepestScript = 16;

// Adds `.` and `echo`.
void add_script_commands(CommandTable& commands);

}  // namespace console
