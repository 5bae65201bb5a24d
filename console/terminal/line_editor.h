#pragma once

#include <functional>
#include <string>

#include "console/terminal/completion.h"

namespace console {

// Reads lines from the terminal. If it was built with libedit, they can be edited, completed with
// the tab key, and recalled from a history that lasts.
class LineEditor {
 public:
  LineEditor(std::string history_path, Completer completer)
      : history_path_(std::move(history_path)), completer_(std::move(completer)) {}

  // Calls `run` with each line until the input ends. `prompt` is asked before each.
  void read_lines(const std::function<std::string()>& prompt,
                  const std::function<void(const std::string&)>& run) const;

 private:
  std::string history_path_;
  Completer completer_;
};

}  // namespace console
