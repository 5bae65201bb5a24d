#include "venti/score_argument.h"

#include <filesystem>

#include "base/text.h"
#include "base/text_file.h"

namespace venti {
namespace {

Score score_in_file(const std::string& path) {
  std::optional<Score> found;
  for (const std::string& line : base::read_lines(path)) {
    if (base::trimmed(line).empty()) {
      continue;
    }
    const std::optional<Score> score = Score::parse(base::trimmed(line));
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
  if (const std::optional<Score> score = Score::parse(base::trimmed(argument))) {
    return *score;
  }
  std::error_code ignored;
  if (!std::filesystem::exists(argument, ignored) ||
      std::filesystem::is_socket(argument, ignored)) {
    base::fail(base::ErrorKind::usage,
               "'{}' is neither a score (40 hex digits) nor a file that holds one", argument);
  }
  return score_in_file(argument);
}

}  // namespace venti
