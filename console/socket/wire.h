#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/net/socket.h"

// What passes over a console's socket. Commands are lines. Replies are plain text, unless the first
// line is kFramingRequest: the server then repeats that line, and answers each later one with any
// number of `output` and `progress` frames and one frame that ends the command.

namespace console {

constexpr size_t kMaxLineBytes = 64 * base::kKiB;
constexpr std::string_view kFramingRequest = "#!framed";
constexpr char kFramedNewline = '\0';  // Within a command, since a file's name may hold one.
constexpr std::string_view kErrorPrefix = "error: ";

// A frame is this byte, a two-byte length, and that much text. That of `done` is the prompt.
enum class FrameType : uint8_t {
  output = 'o',
  progress = 'p',
  done = 'd',
  failed = 'f',
  misused = 'u'
};

struct Frame {
  FrameType type;
  std::string text;
};

// Long output is split over several frames; a long error is cut.
void send_frame(const base::Socket& socket, FrameType type, std::string_view text);
Frame receive_frame(const base::Socket& socket);

// Reads lines with bounded memory. It reads ahead, so it must be the socket's only reader while the
// peer may be sending. Not thread-safe.
class LineReader {
 public:
  struct Line {
    std::string text{};
    bool too_long = false;  // The text is then only its start.
    bool complete = false;  // False if the input ended before its newline.
  };

  explicit LineReader(const base::Socket& socket) : socket_(socket) {}

  // Nothing at the end of the input.
  std::optional<Line> next();

 private:
  const base::Socket& socket_;
  base::Bytes buffer_ = base::Bytes(4 * base::kKiB);
  std::string_view unread_;
};

}  // namespace console
