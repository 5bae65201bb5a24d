#include "base/brief_poll.h"

#include "tests/support/testing.h"

namespace base {

TEST_CASE("polling that is in vain is soon skipped nearly always, and comes back when it pays") {
  BriefPoll poll;
  const auto turns_polled = [&poll](bool happens) {
    int turns = 0;
    for (int turn = 0; turn < 2000; ++turn) {
      bool has_polled = false;
      poll([&] {
        has_polled = true;
        return happens;
      });
      turns += has_polled ? 1 : 0;
    }
    return turns;
  };
  CHECK(turns_polled(false) < 20);
  CHECK(turns_polled(true) > 1700);
}

}  // namespace base
