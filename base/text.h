#pragma once

#include <cstdint>
#include <ctime>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace base {

// Digits only; empty if there is anything else or the number overflows.
std::optional<uint64_t> parse_number(std::string_view text, int base = 10);

// "64G", "64g", "64GiB" or plain bytes. Throws `usage`.
uint64_t parse_size(std::string_view text);

// Such as "1.5 GiB".
std::string format_size(uint64_t bytes);

// As C reads it: 0x for hexadecimal, and 0 for octal.
std::optional<uint64_t> parse_number_in_any_base(std::string_view text);

// Such as "3 files" or "1 file".
std::string count_of(uint64_t count, std::string_view noun);

// `pattern` is strftime's.
std::string format_time(const std::tm& time, const char* pattern);

// Whether `byte` belongs to a UTF-8 sequence but is not its first.
constexpr bool continues_letter(char byte) {
  return (static_cast<uint8_t>(byte) & 0xC0) == 0x80;
}

// Spells control characters as \xNN, so that a name cannot forge a line or drive a terminal.
std::string printable(std::string_view text);

// Without white space at either end.
std::string_view trimmed(std::string_view text);

// The elements of a path, without empty ones.
std::vector<std::string> split_path(std::string_view path);

}  // namespace base
