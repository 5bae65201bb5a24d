// The input is a script. Nothing in it is run, since commands can name any file or address.

#include <algorithm>

#include "base/net/address.h"
#include "base/text.h"
#include "base/text_file.h"
#include "console/arguments.h"
#include "console/terminal/completion.h"
#include "ninep/codec/text.h"
#include "ninep/codec/typed_request.h"
#include "tests/fuzz/targets/table.h"

namespace fuzz {
namespace {

void parse_as_commands_do(const console::Words& words) {
  if (words[0] == "9p" && words.size() > 1) {
    ninep::describe(1, ninep::parse_request(std::span(words).subspan(1)));
    return;
  }
  const console::Flags flags({{words.begin() + 1, words.end()}, "usage"}, "Aac:s:", 0, 4);
  flags.number('c');
  base::parse_size(flags.value('s').value_or("1"));
  for (const std::string& operand : flags.operands()) {
    base::Address::parse(operand).to_string();
  }
}

}  // namespace

void run_console_lines(base::ByteView input) {
  for (const std::string& line : base::decode_lines(base::text_of(input), "the input")) {
    const auto is_control = [](uint8_t byte) { return byte < ' ' || byte == 0x7F; };
    base::invariant(std::ranges::none_of(base::printable(line), is_control),
                    "what is printable drives no terminal");
    const console::Words words = console::split_words(line);
    base::invariant(console::split_words(console::join_words(words)) == words,
                    "words survive quoting");
    console::complete(
        line, [&](const auto& /*before*/, const auto& /*start*/) { return console::Words(words); });
    if (!words.empty()) {
      parse_as_commands_do(words);
    }
  }
}

Seeds console_line_seeds() {
  Seeds seeds;
  for (const char* script :
       {"\xEF\xBB\xBF# it's\r\nlisten -A tcp!127.0.0.1!564 [::1]:venti 'unix!a b'\r\n",
        "open -ac 100 -s64GiB -- 'it''s'",
        "9p Twalk 0 0x1 a b\n9p Twstat 1 n '' '' ~0 -1 07\n9p Twrite 1 2 text"}) {
    seeds.push_back(base::to_bytes(base::bytes_of(script)));
  }
  return seeds;
}

}  // namespace fuzz
