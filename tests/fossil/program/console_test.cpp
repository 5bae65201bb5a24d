#include "tests/fossil/program/site.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "the console's commands") {
  start();

  SUBCASE("snaptime") {
    CHECK(con("snaptime") == "\tsnaptime -a 0300 -s 60 -t 10080");
    CHECK(contains(con("snaptime -a 2359 -t none"), "will not survive a restart"));
    for (const char* wrong : {"snaptime -a 2460", "snaptime -s 5 -t 0", "snaptime -s x"}) {
      CHECK(fossilfs({"con", wrong}).status == 1);
    }
    CHECK(con("snaptime") == "\tsnaptime -a 2359 -s 60 -t none");
  }
  SUBCASE("snapclean and df") {
    con("snaptime -s none");
    ok({"put", "-", "/active/file"}, std::string(4 * base::kMiB, 'x'));
    con("snap");
    ok({"put", "-", "/active/file"}, "");
    con("snapclean 60");
    CHECK(con("df").starts_with("\tmain: 4,"));
    con("snapclean 0");
    CHECK(ok({"ls", "/snapshot"}) == "");
    CHECK(contains(con("df"), "(0.0% used)"));
  }
  SUBCASE("epoch") {
    con("snaptime -s none");
    const std::string first = con("snap");
    const std::string second = con("snap");
    CHECK(con("epoch") == "\tlow 1 hi 3");
    CHECK(contains(con("epoch 2"), "\t1\tclri " + first + "\n"));
    CHECK(con("epoch") == "\tlow 1 hi 3");
    con("epoch -ry 2");
    CHECK(con("epoch") == "\tlow 2 hi 3");
    CHECK(fossilfs({"ls", first}).status == 1);
    CHECK(fossilfs({"ls", second}).status == 0);
  }
  SUBCASE("listen and aname") {
    const std::string printed = con("listen -A tcp!127.0.0.1!0");
    const std::string address = printed.substr(1, printed.find('\n') - 1);
    CHECK(contains(printed, "will not survive a restart"));
    CHECK(contains(con("listen"), address));
    con("listen -d " + address);
    CHECK(con("listen") == "\tunix!" + directory + "/9p");
    con("aname main/active");
    CHECK(fossilfs({"con", "aname", "nonsense"}).status == 1);
    CHECK(con("aname") == "\taname main/active");
  }
  SUBCASE("lowspace, sync and help") {
    con("lowspace -s off");
    CHECK(con("lowspace") == "\tlowspace -a on -s off");
    CHECK(contains(con("sync"), "main sync: wrote"));
    CHECK(contains(con("help"), "snapclean"));
  }
  SUBCASE("lines from standard input all run, and any failure shows in the status") {
    const Outcome outcome = fossilfs({"con"}, "snpa\r\n\r\naname\r\n");
    CHECK(outcome.status == 1);
    CHECK(contains(outcome.errors, "snap"));
    CHECK(outcome.output == "\taname main\n");
  }
}

TEST_CASE_FIXTURE(Site, "con without a server says how to start one") {
  CHECK(contains(fossilfs({"con", "df"}).errors, "start one with fossilfs serve"));
}

}  // namespace tests
