#include "base/net/address.h"

#include "tests/support/testing.h"

namespace base {

TEST_CASE("every form of address parses, and prints as a dial string") {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"tcp!host!564", "tcp!host!564"},
      {"tcp!*!9fs", "tcp!*!564"},
      {"tcp!::1!9p", "tcp!::1!564"},
      {"host:venti", "tcp!host!17034"},
      {"[::1]:0", "tcp!::1!0"},
      {"unix!a!b:c", "unix!a!b:c"},
      {"/a dir/x:1!", "unix!/a dir/x:1!"},
      {"./564", "unix!./564"},
      {"cons", "unix!cons"},
  };
  for (const auto& [typed, printed] : cases) {
    CHECK(Address::parse(typed).to_string() == printed);
    CHECK(Address::parse(printed) == Address::parse(typed));
  }
}

TEST_CASE("a mistyped address is a usage error that shows the right forms") {
  for (const char* text : {"", "unix!", "tcp!host", "tcp!!564", "tcp!a!b!1", "tcp!host!65536",
                           "tcp!host!-1", "udp!host!1", "host:", ":564", "::1:564", "host:http",
                           "564", "127.0.0.1", "tcp://host:564"}) {
    CAPTURE(text);
    CHECK(tests::error_kind([&] { Address::parse(text); }) == ErrorKind::usage);
    CHECK(tests::contains(tests::error_message([&] { Address::parse(text); }), "tcp!HOST!PORT"));
  }
}

}  // namespace base
