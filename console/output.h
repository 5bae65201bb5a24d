#pragma once

#include <string>
#include <string_view>

#include <fmt/core.h>

namespace console {

// Where a command prints. For one thread at a time.
//
// A write may wait for a slow reader, so hold no lock across one. If the reader has gone, the text
// is dropped and the command carries on.
class Output {
 public:
  virtual ~Output() = default;

  virtual void write(std::string_view text) = 0;

  // Long work tells of each further part that it has done. Only a terminal shows it. It
  // does not wait.
  virtual void progress(uint64_t /*bytes*/) {}

  // Adds the newline.
  template <typename... Values>
  void line(fmt::format_string<const Values&...> format, const Values&... values) {
    write(fmt::vformat(format, fmt::make_format_args(values...)) + '\n');
  }
};

class StringOutput final : public Output {
 public:
  void write(std::string_view text) override { text_ += text; }

  const std::string& text() const { return text_; }

 private:
  std::string text_;
};

}  // namespace console
