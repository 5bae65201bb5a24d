#include "console/terminal/completion.h"

#include "tests/support/testing.h"

namespace console {

TEST_CASE("completion adds what the choices share, quotes it, and lists them if that is nothing") {
  const Completer completer = [](const Words& before, const std::string& /*start*/) {
    return before.empty() ? Words{"snap", "snaptime", "status"} : Words{"/a b/", "/file"};
  };
  CHECK(complete("sn", completer).text == "snap");
  CHECK(complete("st", completer).text == "status ");
  CHECK(complete("snap", completer).choices == Words{"snap", "snaptime"});
  CHECK(complete("x", completer).text == "");
  CHECK(complete("ls /a", completer).text == "'/a b/'");
  CHECK(complete("ls '/a ", completer).replaced == 4);
}

}  // namespace console
