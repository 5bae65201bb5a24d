#include "venti/score_argument.h"

#include <filesystem>

#include "base/text_file.h"

namespace venti {
namespace {

std::string_view without_blanks(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

Score score_in_file(const std::string& path) {
  std::optional<Score> found;
  for (const std::string& line : base::read_lines(path)) {
    if (without_blanks(line).empty()) {
      continue;
    }
    const std::optional<Score> score = Score::parse(without_blanks(line));
    if (!score || found) {
      base::fail(base::ErrorKind::usage, "{} should hold one score and nothing else", path);
    }
    found = score;
  }
  if (!found) {
    base::fail(base::ErrorKind::usage, "{} holds no score", path);
  }
  return *found;
}

}  // namespace

Score score_argument(const std::string& argument) {
  if (const std::optional<Score> score = Score::parse(without_blanks(argument))) {
    return *score;
  }
  std::error_code ignored;
  if (!std::filesystem::exists(argument, ignored)) {
    base::fail(base::ErrorKind::usage,
               "'{}' is neither a score (40 hex digits) nor a file that holds one", argument);
  }
  return score_in_file(argument);
}

}  // namespace venti
