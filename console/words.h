#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace console {

using Words = std::vector<std::string>;

// Splits at white space, with Plan 9's quoting: single quotes keep their text together, and two
// within them stand for one. A line that starts with # is a comment and has no words; elsewhere #
// is a letter. Throws `usage` for a quote left open or a NUL.
Words split_words(std::string_view line);

// The reverse. Words are quoted only where they need it.
std::string quote(std::string_view word);
std::string join_words(std::span<const std::string> words);

}  // namespace console
