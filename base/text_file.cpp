#include "base/text_file.h"

#include <fcntl.h>

#include <algorithm>
#include <array>

#include "base/bytes.h"
#include "base/descriptor.h"
#include "base/host_file.h"
#include "base/text.h"

namespace base {
namespace {

constexpr size_t kMaxFileBytes = 16 * kMiB;
constexpr std::string_view kByteOrderMark = "\xEF\xBB\xBF";

void append_utf8(uint32_t code, std::string& text) {
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  constexpr std::array<uint32_t, 4> kLeads = {0, 0xC0, 0xE0, 0xF0};
  size_t followers = 1;
  followers += code >= 0x800 ? 1 : 0;
  followers += code >= 0x1'0000 ? 1 : 0;
  text += static_cast<char>(kLeads[followers] | code >> 6 * followers);
  while (followers-- > 0) {
    text += static_cast<char>(0x80 | (code >> 6 * followers & 0x3F));
  }
}

// Takes one unit, or a surrogate pair. Returns nothing if there is only part of one.
template <std::endian order>
std::optional<uint32_t> take_character(BasicReader<order>& reader) {
  if (reader.remaining() < 2) {
    return std::nullopt;
  }
  const uint32_t first = reader.u16();
  if (first < 0xD800 || first > 0xDFFF) {
    return first;
  }
  const uint32_t second = reader.remaining() < 2 ? 0 : reader.u16();
  if (first > 0xDBFF || second < 0xDC00 || second > 0xDFFF) {
    return std::nullopt;
  }
  return 0x1'0000 + ((first - 0xD800) << 10) + (second - 0xDC00);
}

template <std::endian order>
std::string from_utf16(std::string_view bytes, std::string_view subject) {
  BasicReader<order> reader(bytes_of(bytes), "text");
  std::string text;
  while (reader.remaining() > 0) {
    const std::optional<uint32_t> code = take_character(reader);
    if (!code) {
      fail(ErrorKind::invalid, "{}:{}: the UTF-16 text is broken; save it as UTF-8", subject,
           std::ranges::count(text, '\n') + 1);
    }
    append_utf8(*code, text);
  }
  return text;
}

// Without a mark, UTF-16 shows by the NUL beside its first character, which is nearly always ASCII.
std::string to_utf8(std::string_view bytes, std::string_view subject) {
  const size_t first_nul = bytes.substr(0, 2).find('\0');
  if (bytes.starts_with("\xFF\xFE") || first_nul == 1) {
    return from_utf16<std::endian::little>(bytes, subject);
  }
  if (bytes.starts_with("\xFE\xFF") || first_nul == 0) {
    return from_utf16<std::endian::big>(bytes, subject);
  }
  return std::string(bytes);
}

}  // namespace

std::string_view without_byte_order_mark(std::string_view text) {
  return text.substr(text.starts_with(kByteOrderMark) ? kByteOrderMark.size() : 0);
}

std::vector<std::string> decode_lines(std::string_view bytes, std::string_view subject) {
  const std::string text = to_utf8(bytes, subject);
  std::string_view rest = without_byte_order_mark(text);
  std::vector<std::string> lines;
  while (!rest.empty()) {
    lines.emplace_back(rest.substr(0, rest.find_first_of("\r\n")));
    rest.remove_prefix(lines.back().size());
    rest.remove_prefix(rest.starts_with("\r\n") ? 2 : std::min<size_t>(rest.size(), 1));
  }
  return lines;
}

std::vector<std::string> read_lines(const std::string& path) {
  const Descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file.valid()) {
    fail_system("cannot open", path);
  }
  std::string bytes;
  std::array<uint8_t, 8 * kKiB> piece{};
  size_t count = 0;
  do {
    count = read_fully(file.get(), piece, path);
    bytes += text_of(piece).substr(0, count);
    if (bytes.size() > kMaxFileBytes) {
      fail(ErrorKind::too_large, "{} is over {}, too large for a text file", path,
           format_size(kMaxFileBytes));
    }
  } while (count == piece.size());
  return decode_lines(bytes, path);
}

}  // namespace base
