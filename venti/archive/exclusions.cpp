#include "venti/archive/exclusions.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "base/text_file.h"

namespace venti {
namespace {

constexpr std::string_view kBlanks = " \t";

// Each character's UTF-8 bytes as one number, which sorts as the code points do.
std::u32string characters_of(std::string_view text) {
  std::u32string characters;
  for (const char letter : text) {
    const auto byte = static_cast<unsigned char>(letter);
    const char32_t last = characters.empty() ? 0 : characters.back();
    if (base::continues_letter(letter) && last >= 0xC0 && last < 1U << 24) {
      characters.back() = last << 8 | byte;
    } else {
      characters.push_back(byte);
    }
  }
  return characters;
}

bool is_in_class(std::u32string_view members, char32_t character) {
  while (!members.empty()) {
    const size_t length = members.size() >= 3 && members[1] == '-' ? 3 : 1;
    if (members[0] <= character && character <= members[length - 1]) {
      return true;
    }
    members.remove_prefix(length);
  }
  return false;
}

}  // namespace

void Exclusions::load(const std::string& path) {
  const std::vector<std::string> lines = base::read_lines(path);
  for (size_t index = 0; index < lines.size(); ++index) {
    try {
      add_line(base::trimmed(lines[index]));
    } catch (const base::Error& error) {
      base::fail(base::ErrorKind::usage, "{}:{}: {}", path, index + 1, error.what());
    }
  }
}

void Exclusions::add_line(std::string_view line) {
  if (line.empty() || line.starts_with('#')) {
    return;
  }
  const std::string_view verb = line.substr(0, line.find_first_of(kBlanks));
  const std::string_view pattern = base::trimmed(line.substr(verb.size()));
  if ((verb != "include" && verb != "exclude") || pattern.empty()) {
    base::fail(base::ErrorKind::usage, R"(expected "include PATTERN" or "exclude PATTERN")");
  }
  rules_.push_back({parse(pattern), verb == "exclude"});
}

bool Exclusions::excludes(std::string_view path) const {
  const std::u32string characters = characters_of(rules_.empty() ? "" : path);
  const auto rule = std::ranges::find_if(
      rules_, [&](const Rule& candidate) { return matches(candidate.pattern, characters); });
  return rule != rules_.end() && rule->excludes;
}

std::vector<Exclusions::Token> Exclusions::parse(std::string_view pattern) {
  const std::u32string characters = characters_of(pattern);
  std::vector<Token> tokens;
  for (std::u32string_view rest = characters; !rest.empty();) {
    const bool starts_element = tokens.empty() || tokens.back().characters == U"/";
    tokens.push_back(take_token(rest, pattern));
    tokens.back().starts_element = starts_element;
  }
  return tokens;
}

Exclusions::Token Exclusions::take_token(std::u32string_view& rest, std::string_view pattern) {
  if (rest.starts_with(U"...")) {
    rest.remove_prefix(3);
    return {Token::Kind::anything};
  }
  const char32_t first = rest.front();
  rest.remove_prefix(1);
  if (first == '*' || first == '?') {
    return {first == '*' ? Token::Kind::any_within : Token::Kind::any_one};
  }
  if (first != '[') {
    return {Token::Kind::character, {first}};
  }
  const bool negated = rest.starts_with('~');
  rest.remove_prefix(negated ? 1 : 0);
  const size_t end = rest.find_first_of(U"]/");
  if (end == 0 || end == std::u32string_view::npos || rest[end] != ']') {
    base::fail(base::ErrorKind::usage, "bad pattern {}: a [ needs characters and then a ]",
               pattern);
  }
  const std::u32string members(rest.substr(0, end));
  rest.remove_prefix(end + 1);
  return {negated ? Token::Kind::not_among : Token::Kind::among, members};
}

bool Exclusions::Token::accepts(char32_t character) const {
  switch (kind) {
    case Kind::character:
    case Kind::among:
      return is_in_class(characters, character);
    case Kind::not_among:
      return character != '/' && !is_in_class(characters, character);
    case Kind::any_one:
    case Kind::any_within:
      return character != '/';
    case Kind::anything:
      break;
  }
  return true;
}

// Keeps every length of the path that the tokens so far can match, so there is no backtracking.
bool Exclusions::matches(const std::vector<Token>& pattern, std::u32string_view path) {
  std::vector<bool> reached(path.size() + 1);
  reached[0] = true;
  for (const Token& token : pattern) {
    const bool repeats =
        token.kind == Token::Kind::any_within || token.kind == Token::Kind::anything;
    const bool shuns_dot = token.starts_element && (token.kind == Token::Kind::any_within ||
                                                    token.kind == Token::Kind::any_one);
    bool may_start = reached[0];
    bool within = false;
    reached[0] = repeats && may_start;
    for (size_t index = 0; index < path.size(); ++index) {
      const bool starts = may_start && (!shuns_dot || path[index] != '.');
      within = (starts || (repeats && within)) && token.accepts(path[index]);
      may_start = reached[index + 1];
      reached[index + 1] = within || (repeats && may_start);
    }
  }
  return reached.back();
}

}  // namespace venti
