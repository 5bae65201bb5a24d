#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "console/words.h"

namespace console {

// Given the words before the cursor and the start of the next, returns what that could be. It may
// return others too. One that does not end in "/" is a whole word.
using Completer = std::function<Words(const Words& before, const std::string& start)>;

struct Completion {
  size_t replaced = 0;  // How much of the end of the line `text` stands for.
  std::string text{};
  Words choices{};  // To show, if there is nothing to add.
};

// What the tab key does when `line` is everything before the cursor.
Completion complete(std::string_view line, const Completer& completer);

}  // namespace console
