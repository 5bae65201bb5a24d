#pragma once

#include <string>

namespace console {

// What one console, or one script and those that it calls, remembers between commands.
struct Context {
  // What commands act on unless they say otherwise. It is also the prompt.
  std::string subject{};

  // Whether the commands are among those that run at each start.
  bool at_start = false;

  unsigned script_depth = 0;
};

}  // namespace console
