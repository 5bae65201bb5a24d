#include "console/socket/conversation.h"

#include <algorithm>
#include <utility>

#include "base/text.h"
#include "base/text_file.h"

namespace console {

Conversation::Conversation(const CommandTable& commands, Context context, base::Socket socket)
    : commands_(commands), context_(std::move(context)), socket_(std::move(socket)) {}

void Conversation::run() {
  std::optional<LineReader::Line> line = next_line();
  if (line && line->text == kFramingRequest) {
    Output::line("{}", kFramingRequest);
    framed_ = true;
    line = next_line();
  }
  // People leave off the last newline. A program does so only if it died in mid-command.
  while (line && !hung_up_ && (line->complete || !framed_)) {
    answer(*line);
    line = next_line();
  }
}

void Conversation::hang_up() {
  hung_up_ = true;
  socket_.shut_down();
}

void Conversation::write(std::string_view text) {
  if (!text.empty()) {
    send(FrameType::output, text);
    within_line_ = !text.ends_with('\n');
  }
}

void Conversation::progress(uint64_t bytes) {
  untold_bytes_ += bytes;
  // The command may hold a lock, so this never waits for a client that has stalled.
  if (framed_ && untold_bytes_ >= base::kMiB && socket_.has_room()) {
    send(FrameType::progress, std::to_string(std::exchange(untold_bytes_, 0)));
  }
}

std::optional<LineReader::Line> Conversation::next_line() {
  try {
    return lines_.next();
  } catch (const base::Error&) {
    return std::nullopt;
  }
}

void Conversation::answer(const LineReader::Line& line) {
  try {
    if (line.too_long) {
      base::fail(base::ErrorKind::usage, "the line is over the limit of {} bytes", kMaxLineBytes);
    }
    std::string text(base::without_byte_order_mark(line.text));
    if (framed_) {
      std::ranges::replace(text, kFramedNewline, '\n');
    }
    commands_.run(split_words(text), *this, context_);
    send(FrameType::done, framed_ ? context_.subject : "");
  } catch (const base::Error& error) {
    const bool misused = error.kind() == base::ErrorKind::usage;
    report_failure(misused ? FrameType::misused : FrameType::failed, error.what());
  } catch (const std::exception& error) {
    report_failure(FrameType::failed, error.what());
  }
}

void Conversation::report_failure(FrameType type, std::string_view message) {
  if (framed_) {
    send(type, base::printable(message));
  } else {
    line("{}{}{}", within_line_ ? "\n" : "", kErrorPrefix, base::printable(message));
  }
}

void Conversation::send(FrameType type, std::string_view text) {
  try {
    if (framed_) {
      send_frame(socket_, type, text);
    } else {
      socket_.send(base::bytes_of(text));
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): see below.
    // The client has stopped listening. The commands that it sent still run to their ends.
  }
}

}  // namespace console
