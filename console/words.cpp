#include "console/words.h"

#include "base/error.h"

namespace console {
namespace {

constexpr std::string_view kSpaces = " \t\r\n";
constexpr char kQuote = '\'';
constexpr size_t kNowhere = std::string_view::npos;

void skip_spaces(std::string_view& rest) {
  rest.remove_prefix(std::min(rest.find_first_not_of(kSpaces), rest.size()));
}

std::string take_word(std::string_view& rest) {
  std::string word;
  bool quoted = false;
  while (!rest.empty() && (quoted || kSpaces.find(rest.front()) == kNowhere)) {
    const char letter = rest.front();
    rest.remove_prefix(1);
    if (letter != kQuote) {
      word += letter;
    } else if (quoted && rest.starts_with(kQuote)) {
      word += kQuote;
      rest.remove_prefix(1);
    } else {
      quoted = !quoted;
    }
  }
  if (quoted) {
    base::fail(base::ErrorKind::usage, "a quote is not closed; within quotes, write '' for one");
  }
  return word;
}

}  // namespace

Words split_words(std::string_view line) {
  skip_spaces(line);
  if (line.starts_with('#')) {
    return {};
  }
  // The system would cut a path there, and act on some other file.
  if (line.find('\0') != kNowhere) {
    base::fail(base::ErrorKind::usage, "a command cannot hold a NUL");
  }
  Words words;
  while (!line.empty()) {
    words.push_back(take_word(line));
    skip_spaces(line);
  }
  return words;
}

std::string quote(std::string_view word) {
  if (!word.empty() && !word.starts_with('#') && word.find_first_of(kSpaces) == kNowhere &&
      word.find(kQuote) == kNowhere) {
    return std::string(word);
  }
  std::string quoted(1, kQuote);
  for (const char letter : word) {
    quoted.append(letter == kQuote ? 2 : 1, letter);
  }
  return quoted + kQuote;
}

std::string join_words(std::span<const std::string> words) {
  std::string line;
  for (const std::string& word : words) {
    line += line.empty() ? "" : " ";
    line += quote(word);
  }
  return line;
}

}  // namespace console
