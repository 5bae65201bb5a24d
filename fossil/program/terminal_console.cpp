#include "fossil/program/terminal_console.h"

#include <poll.h>
#include <unistd.h>

#include "fossil/program/access.h"

namespace fossil {
namespace {

// Between commands the server sends nothing, unless it hangs up.
std::optional<std::string> next_typed_line(const base::Socket& server) {
  std::string line;
  for (char letter = 0; letter != '\n'; line += letter) {
    std::array<pollfd, 2> watched{{{STDIN_FILENO, POLLIN, 0}, {server.descriptor(), POLLIN, 0}}};
    if (TEMP_FAILURE_RETRY(::poll(watched.data(), watched.size(), -1)) < 0 ||
        watched[1].revents != 0) {
      return std::nullopt;
    }
    if (::read(STDIN_FILENO, &letter, 1) != 1) {
      return line.empty() ? std::nullopt : std::optional(line);
    }
  }
  line.pop_back();
  return line;
}

void converse(base::Socket socket) {
  try {
    console::Client client(std::move(socket));
    for (std::optional<std::string> line = ""; line; line = next_typed_line(client.socket())) {
      run_line(client, *line);
      base::write_output(::isatty(STDIN_FILENO) == 1 ? client.prompt() + ": " : "");
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the server is stopping.
  }
}

}  // namespace

TerminalConsole::TerminalConsole(base::Socket socket) : thread_(converse, std::move(socket)) {}

}  // namespace fossil
