#pragma once

#include <optional>
#include <string_view>

#include "base/error.h"
#include "base/net/socket.h"
#include "console/output.h"

namespace console {

// Runs commands on a server's console, one at a time. Not thread-safe.
class Client {
 public:
  // Throws `unavailable` if the server refuses or is not a console.
  explicit Client(base::Socket socket);

  // Passes on the command's output as it comes, and returns once the command has ended: with
  // nothing if it succeeded, or else with its error, whose kind is `usage` or `invalid`. Throws
  // `unavailable` if the connection is lost, which leaves the outcome unknown.
  [[nodiscard]] std::optional<base::Error> run(std::string_view line, Output& output);

  // As of the last command that succeeded, which may be an empty one.
  const std::string& prompt() const { return prompt_; }

  const base::Socket& socket() const { return socket_; }

 private:
  base::Socket socket_;
  std::string prompt_;
};

}  // namespace console
