#include "console/socket/wire.h"

#include <array>

namespace console {

void send_frame(const base::Socket& socket, FrameType type, std::string_view text) {
  do {
    const std::string_view piece = text.substr(0, UINT16_MAX);
    text.remove_prefix(piece.size());
    base::Bytes frame;
    base::Writer writer(frame);
    writer.u8(static_cast<uint8_t>(type));
    writer.string(piece);
    socket.send(frame);
  } while (type == FrameType::output && !text.empty());
}

Frame receive_frame(const base::Socket& socket) {
  std::array<uint8_t, 3> header{};
  socket.receive_all(header);
  base::Reader reader(header, "a console frame");
  const auto type = static_cast<FrameType>(reader.u8());
  if (type != FrameType::output && type != FrameType::progress && type != FrameType::done &&
      type != FrameType::failed && type != FrameType::misused) {
    base::fail(base::ErrorKind::unavailable, "{} sent something that is not a console's reply",
               socket.name());
  }
  base::Bytes text(reader.u16());
  socket.receive_all(text);
  return {type, std::string(base::text_of(text))};
}

std::optional<LineReader::Line> LineReader::next() {
  Line line;
  while (!line.complete) {
    if (unread_.empty()) {
      unread_ = base::text_of(buffer_).substr(0, socket_.receive(buffer_));
    }
    if (unread_.empty()) {
      return line.text.empty() ? std::nullopt : std::optional(line);
    }
    const std::string_view piece = unread_.substr(0, unread_.find('\n'));
    const size_t room = kMaxLineBytes - line.text.size();
    line.text += piece.substr(0, room);
    line.too_long = line.too_long || piece.size() > room;
    line.complete = piece.size() < unread_.size();
    unread_.remove_prefix(piece.size() + (line.complete ? 1 : 0));
  }
  return line;
}

}  // namespace console
