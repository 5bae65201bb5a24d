#pragma once

#include <atomic>
#include <string_view>

#include "base/net/socket.h"
#include "console/command_table.h"
#include "console/socket/wire.h"

namespace console {

// The server's side of one console.
class Conversation final : private Output {
 public:
  Conversation(const CommandTable& commands, Context context, base::Socket socket);

  // Runs the client's commands in turn, until it has finished or gone.
  void run();

  // Lets no further command start, and drops the output of one that is running. Thread-safe.
  void hang_up();

 private:
  void write(std::string_view text) override;
  void progress(uint64_t bytes) override;
  std::optional<LineReader::Line> next_line();
  void answer(const LineReader::Line& line);
  void report_failure(FrameType type, std::string_view message);
  void send(FrameType type, std::string_view text);

  const CommandTable& commands_;
  Context context_;
  base::Socket socket_;
  LineReader lines_{socket_};
  std::atomic<bool> hung_up_ = false;
  uint64_t untold_bytes_ = 0;
  bool framed_ = false;
  bool within_line_ = false;
};

}  // namespace console
