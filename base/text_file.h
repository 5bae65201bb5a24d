#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace base {

// Without the one of UTF-8, if it begins with that.
std::string_view without_byte_order_mark(std::string_view text);

// The lines of a text as any editor saves it: UTF-8 or UTF-16, with or without a byte-order mark,
// with LF, CRLF or CR, and with or without a final newline. They come back without their endings,
// blank ones included so that a line's number is its index plus one. UTF-16 becomes UTF-8; other
// bytes stay as they are. Throws `invalid` for broken UTF-16, naming `subject` and the line.
std::vector<std::string> decode_lines(std::string_view bytes, std::string_view subject);

// The same for a file or a pipe of up to 16 MiB.
std::vector<std::string> read_lines(const std::string& path);

}  // namespace base
