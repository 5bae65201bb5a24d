#pragma once

#include <thread>

#include "base/net/socket.h"

namespace fossil {

// Runs the lines of standard input on a console, until they end or the server hangs up. Destruction
// waits for that.
class TerminalConsole {
 public:
  explicit TerminalConsole(base::Socket socket);

 private:
  std::jthread thread_;
};

}  // namespace fossil
