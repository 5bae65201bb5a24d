#include "console/socket/client.h"

#include <algorithm>

#include "base/text.h"
#include "console/socket/wire.h"

namespace console {
namespace {

using base::ErrorKind;

void send_line(const base::Socket& socket, std::string_view line) {
  socket.send(base::bytes_of(line), base::bytes_of("\n"));
}

}  // namespace

Client::Client(base::Socket socket) : socket_(std::move(socket)) {
  try {
    send_line(socket_, kFramingRequest);
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): see below.
    // A server that refuses hangs up at once, but its reason is still there to read.
  }
  const std::string answer = LineReader(socket_).next().value_or(LineReader::Line{}).text;
  if (answer.starts_with(kErrorPrefix)) {
    base::fail(ErrorKind::unavailable, "{}: {}", socket_.name(),
               base::printable(answer.substr(kErrorPrefix.size())));
  }
  if (answer != kFramingRequest) {
    base::fail(ErrorKind::unavailable, "{} does not answer as a console", socket_.name());
  }
}

std::optional<base::Error> Client::run(std::string_view line, Output& output) {
  if (line.find(kFramedNewline) != std::string_view::npos) {
    return base::Error(ErrorKind::usage, "a command cannot hold a NUL");
  }
  std::string sent(line);
  std::ranges::replace(sent, '\n', kFramedNewline);
  send_line(socket_, sent);
  Frame frame = receive_frame(socket_);
  while (frame.type == FrameType::output || frame.type == FrameType::progress) {
    if (frame.type == FrameType::output) {
      output.write(frame.text);
    } else {
      output.progress(base::parse_number(frame.text).value_or(0));
    }
    frame = receive_frame(socket_);
  }
  if (frame.type == FrameType::done) {
    prompt_ = base::printable(frame.text);
    return std::nullopt;
  }
  const ErrorKind kind = frame.type == FrameType::misused ? ErrorKind::usage : ErrorKind::invalid;
  return base::Error(kind, base::printable(frame.text));
}

}  // namespace console
