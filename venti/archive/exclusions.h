#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace venti {

// Which paths vac leaves out. The first pattern that matches the whole path decides.
//
// `*` and `?` match within one element but not its leading dot, `[a-z]` and `[~a-z]` match one
// character, and `...` matches anything.
class Exclusions {
 public:
  // Both throw `usage` for a bad pattern or line.
  void exclude(std::string_view pattern) { rules_.push_back({parse(pattern), true}); }
  void load(const std::string& path);

  bool excludes(std::string_view path) const;

 private:
  struct Token {
    enum class Kind { character, any_one, any_within, anything, among, not_among };

    Kind kind;
    std::u32string characters{};
    bool starts_element = false;

    bool accepts(char32_t character) const;
  };

  struct Rule {
    std::vector<Token> pattern;
    bool excludes;
  };

  static std::vector<Token> parse(std::string_view pattern);
  static Token take_token(std::u32string_view& rest, std::string_view pattern);
  static bool matches(const std::vector<Token>& pattern, std::u32string_view path);
  void add_line(std::string_view line);

  std::vector<Rule> rules_;
};

}  // namespace venti
