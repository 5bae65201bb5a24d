#include "console/terminal/completion.h"

#include <algorithm>

namespace console {
namespace {

size_t start_of_last_word(std::string_view line) {
  size_t start = 0;
  bool quoted = false;
  for (size_t at = 0; at < line.size(); ++at) {
    quoted = quoted != (line[at] == '\'');
    if (!quoted && (line[at] == ' ' || line[at] == '\t')) {
      start = at + 1;
    }
  }
  return start;
}

}  // namespace

Completion complete(std::string_view line, const Completer& completer) {
  const size_t start = start_of_last_word(line);
  std::string typed(line.substr(start));
  typed.append(std::ranges::count(typed, '\'') % 2, '\'');
  const Words unquoted = split_words(typed);
  const std::string word = unquoted.empty() ? "" : unquoted[0];

  Words choices = completer(split_words(line.substr(0, start)), word);
  std::erase_if(choices, [&](const std::string& choice) { return !choice.starts_with(word); });
  if (choices.empty()) {
    return {};
  }
  std::ranges::sort(choices);
  const std::string& first = choices.front();
  const std::string common(first.begin(), std::ranges::mismatch(first, choices.back()).in1);
  if (choices.size() > 1 && common == word) {
    return {.choices = std::move(choices)};
  }
  const bool is_whole = choices.size() == 1 && !common.ends_with('/');
  return {line.size() - start, quote(common) + (is_whole ? " " : "")};
}

}  // namespace console
