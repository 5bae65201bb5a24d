#include "venti/net/address.h"

#include "tests/support/testing.h"

TEST_CASE("a Venti address without a port means Venti's port") {
  const auto parsed = [](const char* text) { return venti::parse_venti_address(text).to_string(); };
  CHECK(parsed("store") == "tcp!store!17034");
  CHECK(parsed("tcp!store") == "tcp!store!17034");
  CHECK(parsed("127.0.0.1") == "tcp!127.0.0.1!17034");
  CHECK(parsed("[::1]") == "tcp!::1!17034");
  CHECK(parsed("tcp!::1") == "tcp!::1!17034");
  CHECK(parsed("store:5") == "tcp!store!5");
  CHECK(parsed("[::1]:5") == "tcp!::1!5");
  CHECK(parsed("tcp!store!5") == "tcp!store!5");
  CHECK(parsed("./socket") == "unix!./socket");
  CHECK(parsed("unix!socket") == "unix!socket");
  for (const char* text : {"", "17034", "tcp!", "udp!store", "store:"}) {
    CHECK(tests::error_kind([&] { parsed(text); }) == base::ErrorKind::usage);
  }
}
