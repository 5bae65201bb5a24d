#include "base/text.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cctype>
#include <charconv>
#include <memory>

#include "base/error.h"

namespace base {
namespace {

constexpr std::string_view kUnits = "KMGTP";

std::optional<unsigned> unit_shift(std::string unit) {
  for (char& letter : unit) {
    letter = static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  }
  if (unit.empty() || unit == "B") {
    return 0;
  }
  const size_t position = kUnits.find(unit[0]);
  const std::string rest = unit.substr(1);
  if (position == std::string_view::npos || (!rest.empty() && rest != "B" && rest != "IB")) {
    return std::nullopt;
  }
  return 10 * (position + 1);
}

// A byte that starts no whole UTF-8 sequence is a letter by itself.
size_t first_letter_size(std::string_view text) {
  const auto size = static_cast<size_t>(std::countl_one(static_cast<uint8_t>(text[0])));
  const bool is_whole = size >= 2 && size <= 4 && size <= text.size() &&
                        std::ranges::all_of(text.substr(1, size - 1), continues_letter);
  return is_whole ? size : 1;
}

// Terminals also obey the codes from 0x80 to 0x9F, bare or in UTF-8.
bool is_control(std::string_view letter) {
  const auto code = static_cast<uint8_t>(letter.back());
  const bool is_that_code = letter.size() == 1 || letter.starts_with('\xC2');
  return is_that_code && (code < 0x20 || (code >= 0x7F && code <= 0x9F));
}

}  // namespace

std::optional<uint64_t> parse_number(std::string_view text, int base) {
  uint64_t value = 0;
  const char* end = std::to_address(text.end());
  const auto [stop, error] = std::from_chars(std::to_address(text.begin()), end, value, base);
  if (error != std::errc() || stop != end) {
    return std::nullopt;
  }
  return value;
}

std::optional<uint64_t> parse_number_in_any_base(std::string_view text) {
  if (text.starts_with("0x") || text.starts_with("0X")) {
    return parse_number(text.substr(2), 16);
  }
  return parse_number(text, text.starts_with('0') ? 8 : 10);
}

std::string count_of(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

uint64_t parse_size(std::string_view text) {
  const size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const std::optional<uint64_t> count = parse_number(text.substr(0, digits));
  const std::optional<unsigned> shift = unit_shift(std::string(text.substr(digits)));
  if (!count || !shift || *count > UINT64_MAX >> *shift) {
    fail(ErrorKind::usage, "'{}' is not a size; write a whole number such as 512M or 64G", text);
  }
  return *count << *shift;
}

std::string format_size(uint64_t bytes) {
  if (bytes < 1024) {
    return fmt::format("{} B", bytes);
  }
  double amount = static_cast<double>(bytes) / 1024;
  size_t unit = 0;
  // From here it would print as 1024.0.
  while (amount >= 1023.95 && unit + 1 < kUnits.size()) {
    amount /= 1024;
    ++unit;
  }
  return fmt::format("{:.1f} {}iB", amount, kUnits[unit]);
}

std::string format_time(const std::tm& time, const char* pattern) {
  std::array<char, 128> text{};
  const size_t length = std::strftime(text.data(), text.size(), pattern, &time);
  return {text.data(), length};
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const std::string_view letter = text.substr(0, first_letter_size(text));
    text.remove_prefix(letter.size());
    if (!is_control(letter)) {
      result += letter;
      continue;
    }
    for (const char byte : letter) {
      result += fmt::format("\\x{:02x}", static_cast<uint8_t>(byte));
    }
  }
  return result;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kBlanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::vector<std::string> split_path(std::string_view path) {
  std::vector<std::string> elements;
  for (size_t start = 0; start < path.size();) {
    const size_t end = std::min(path.find('/', start), path.size());
    if (end > start) {
      elements.emplace_back(path.substr(start, end - start));
    }
    start = end + 1;
  }
  return elements;
}

}  // namespace base
