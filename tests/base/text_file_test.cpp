#include "base/text_file.h"

#include <fstream>

#include "tests/support/testing.h"

namespace base {
namespace {

using Lines = std::vector<std::string>;

template <std::endian order>
std::string utf16(std::u16string_view text) {
  Bytes bytes;
  for (const char16_t unit : text) {
    BasicWriter<order>(bytes).u16(unit);
  }
  return std::string(text_of(bytes));
}

}  // namespace

TEST_CASE("lines end in any way, or not at all") {
  for (const char* text : {"a\n\nb\n", "a\r\n\r\nb\r\n", "a\r\rb",
                           "\xEF\xBB\xBF"
                           "a\n\r\nb"}) {
    CHECK(decode_lines(text, "text") == Lines{"a", "", "b"});
  }
  CHECK(decode_lines("", "text").empty());
  CHECK(decode_lines("caf\xE9", "text") == Lines{"caf\xE9"});
}

TEST_CASE("UTF-16 is read in either order, with or without its mark") {
  for (const char16_t* text : {u"\uFEFFaé\r\n語𝄞", u"aé\r\n語𝄞\n"}) {
    CHECK(decode_lines(utf16<std::endian::little>(text), "text") == Lines{"aé", "語𝄞"});
    CHECK(decode_lines(utf16<std::endian::big>(text), "text") == Lines{"aé", "語𝄞"});
  }
}

TEST_CASE("broken UTF-16 is refused by file and line") {
  const auto little = utf16<std::endian::little>;
  for (const std::string& text : {little(u"a\n") + "b", little(u"a\n\xD800"), little(u"a\n\xD800z"),
                                  little(u"a\n\xDC00\xDC00")}) {
    CHECK(tests::error_message([&] { decode_lines(text, "users"); }).starts_with("users:2: "));
  }
}

TEST_CASE("a text file is read whole, within a limit") {
  const tests::ScratchDirectory scratch;
  const std::string line(20'000, 'x');
  std::ofstream(scratch / "text") << line << "\nend";
  CHECK(read_lines(scratch / "text") == Lines{line, "end"});
  std::ofstream(scratch / "huge").seekp(17 * kMiB) << 'x';
  CHECK(tests::error_kind([&] { read_lines(scratch / "huge"); }) == ErrorKind::too_large);
  CHECK(tests::error_kind([&] { read_lines(scratch / "absent"); }) == ErrorKind::not_found);
  CHECK(tests::error_kind([&] { read_lines(scratch.path()); }) == ErrorKind::is_directory);
}

}  // namespace base
