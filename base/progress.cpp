#include "base/progress.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"

namespace base {
namespace {

constexpr size_t kBarWidth = 30;
constexpr std::string_view kClearLine = "\r\x1b[K";

}  // namespace

void Progress::advance(uint64_t bytes) {
  done_bytes_ += bytes;
  if (!on_terminal_ || std::chrono::steady_clock::now() < next_draw_) {
    return;
  }
  next_draw_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(100);
  std::string line = fmt::format("{}{} ", kClearLine, label_);
  if (total_bytes_ > 0) {
    const uint64_t percent = std::min(done_bytes_, total_bytes_) * 100 / total_bytes_;
    const std::string filled(percent * kBarWidth / 100, '#');
    line += fmt::format("[{:<{}}] {:3}% ", filled, kBarWidth, percent);
  }
  print_error("{}{}", line, format_size(done_bytes_));
  drawn_ = true;
}

void Progress::report(std::string_view message) {
  erase();
  print_error("{}: {}\n", label_, printable(message));
}

bool Progress::standard_error_is_terminal() {
  return ::isatty(STDERR_FILENO) == 1;
}

void Progress::erase() {
  if (drawn_) {
    std::fwrite(kClearLine.data(), 1, kClearLine.size(), stderr);
    drawn_ = false;
  }
}

}  // namespace base
