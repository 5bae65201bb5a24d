#include "venti/notice.h"

#include "tests/support/testing.h"

namespace venti {

TEST_CASE("notices and receipts keep the form that stores hold") {
  const Notice notice{0xd15c, 0x2a};
  const Root root = notice.as_root();
  CHECK(root.type == "unfinished");
  CHECK(root.name == "000000000000d15c 0000002a");
  CHECK(root.score == kZeroScore);
  CHECK(base::text_of(notice.receipt()) == "finished 000000000000d15c 0000002a");
  const Notice read = Notice::in(Root::decode(root.encode())).value_or(Notice());
  CHECK(read.disk == notice.disk);
  CHECK(read.number == notice.number);
}

TEST_CASE("another client's root is no notice") {
  CHECK(!Notice::in({.name = "000000000000d15c 0000002a", .type = "vac"}));
  for (const char* name : {"", "my work", "d15c 2a", "000000000000d15c 10000002a"}) {
    CHECK(!Notice::in({.name = name, .type = "unfinished"}));
  }
}

}  // namespace venti
