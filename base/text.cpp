#include "base/text.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>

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

}  // namespace

std::optional<uint64_t> parse_number(std::string_view text) {
  uint64_t value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data(), end, value);
  if (error != std::errc() || stop != end) {
    return std::nullopt;
  }
  return value;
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
  while (amount >= 1024 && unit + 1 < kUnits.size()) {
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
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code < 0x20 || code == 0x7F) {
      result += fmt::format("\\x{:02x}", code);
    } else {
      result += letter;
    }
  }
  return result;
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
