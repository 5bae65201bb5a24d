#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <string_view>

namespace base {

// A bar on standard error, drawn only on a terminal and once the work has taken a second.
// Not thread-safe.
class Progress {
 public:
  explicit Progress(std::string label) : label_(std::move(label)) {}
  ~Progress() { erase(); }

  // Whether it is worth finding out the total.
  bool is_shown() const { return on_terminal_; }

  // Without a total, only the amount done is shown.
  void set_total(uint64_t bytes) { total_bytes_ = bytes; }
  void advance(uint64_t bytes);

  // Prints a line of its own on standard error, whether or not there is a bar.
  void report(std::string_view message);

  // Clears the bar, so that something else can be printed.
  void erase();

 private:
  static bool standard_error_is_terminal();

  std::string label_;
  bool on_terminal_ = standard_error_is_terminal();
  bool drawn_ = false;
  uint64_t total_bytes_ = 0;
  uint64_t done_bytes_ = 0;
  std::chrono::steady_clock::time_point next_draw_ =
      std::chrono::steady_clock::now() + std::chrono::seconds(1);
};

}  // namespace base
