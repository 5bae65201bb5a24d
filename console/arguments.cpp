#include "console/arguments.h"

#include "base/error.h"
#include "base/text.h"

namespace console {

void Arguments::fail_usage(std::string_view problem) const {
  base::fail(base::ErrorKind::usage, "{}; usage: {}", problem, usage);
}

Flags::Flags(Arguments arguments, std::string_view letters, size_t min_operands,
             size_t max_operands)
    : arguments_(std::move(arguments)) {
  const Words& words = arguments_.words;
  size_t index = 0;
  while (index < words.size() && words[index].size() > 1 && words[index].starts_with('-')) {
    if (words[index] == "--") {
      ++index;
      break;
    }
    index = read_cluster(index, letters);
  }
  operands_.assign(words.begin() + static_cast<ptrdiff_t>(index), words.end());
  if (operands_.size() < min_operands) {
    arguments_.fail_usage("too few arguments");
  }
  if (operands_.size() > max_operands) {
    arguments_.fail_usage(fmt::format("unexpected argument '{}'", operands_[max_operands]));
  }
}

// Reads one word of flags, with its value if it has one, and returns the index of the next word.
size_t Flags::read_cluster(size_t index, std::string_view letters) {
  const Words& words = arguments_.words;
  const std::string& word = words[index];
  for (size_t at = 1; at < word.size(); ++at) {
    const char flag = word[at];
    const size_t position = letters.find(flag);
    if (flag == ':' || position == std::string_view::npos) {
      arguments_.fail_usage(fmt::format("unknown flag in '{}'", word));
    }
    if (!letters.substr(position + 1).starts_with(':')) {
      values_.try_emplace(flag);
    } else if (at + 1 < word.size()) {
      values_[flag] = word.substr(at + 1);
      break;
    } else if (index + 1 < words.size()) {
      values_[flag] = words[++index];
    } else {
      arguments_.fail_usage(fmt::format("-{} needs a value", flag));
    }
  }
  return index + 1;
}

std::optional<std::string> Flags::value(char flag) const {
  return has(flag) ? std::optional(values_.at(flag)) : std::nullopt;
}

std::optional<uint64_t> Flags::number(char flag) const {
  if (!has(flag)) {
    return std::nullopt;
  }
  const std::string& text = values_.at(flag);
  const std::optional<uint64_t> parsed = base::parse_number(text);
  if (!parsed) {
    arguments_.fail_usage(fmt::format("-{} needs a whole number, not '{}'", flag, text));
  }
  return parsed;
}

}  // namespace console
