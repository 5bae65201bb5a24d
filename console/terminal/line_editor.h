#pragma once

#include <functional>
#include <optional>
#include <string>

#include "console/words.h"

namespace console {

// Given the words before the cursor and the start of the next, returns what that could be. It may
// return others too. One that does not end in "/" is a whole word.
using Completer = std::function<Words(const Words& before, const std::string& start)>;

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

struct Completion {
  size_t replaced = 0;  // How much of the end of the line `text` stands for.
  std::string text{};
  Words choices{};  // To show, if there is nothing to add.
};

Completion complete(std::string_view line, const Completer& completer);

}  // namespace console
