#include "fossil/users/user_table.h"
#include "tests/fuzz/targets/table.h"

namespace fuzz {

void run_users_file(base::ByteView input) {
  const std::string written = fossil::UserTable::parse(base::text_of(input)).text();
  std::string again;
  try {
    again = fossil::UserTable::parse(written).text();
  } catch (const base::Error&) {
    base::abort_on_bug("a table that was written can be read");
  }
  base::invariant(again == written, "a table survives being written");
}

Seeds users_file_seeds() {
  const std::string text =
      fossil::UserTable::usual().text() + "# A comment\r\n17 : ann : ann : adm,sys\n";
  base::Bytes utf16{0xFF, 0xFE};
  for (const uint8_t byte : base::bytes_of(text)) {
    utf16.insert(utf16.end(), {byte, 0});
  }
  return {base::to_bytes(base::bytes_of(text)), utf16};
}

}  // namespace fuzz
