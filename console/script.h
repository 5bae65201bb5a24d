#pragma once

#include <string>
#include <vector>

#include "console/command_table.h"

namespace console {

// Runs each line of a text file, however an editor saved it, and carries on past those that fail.
// Returns their errors, each one line of the form "PATH:LINE: message". Throws only if the file
// cannot be read, and then has run nothing.
[[nodiscard]] std::vector<std::string> run_script(const CommandTable& commands,
                                                  const std::string& path, Output& output);

}  // namespace console
