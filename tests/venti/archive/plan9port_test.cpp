#include "tests/support/plan9port.h"

#include "tests/venti/archive/workshop.h"

namespace venti {

using namespace tests;

TEST_CASE("each unvac reads each vac's archives from our server, and lists them alike") {
  if (!has_plan9port()) {
    return;
  }
  const Workshop shop;
  shop.make_tree();
  for (const std::string vac : {"vac", "vac -b 1k", "$PLAN9/bin/vac", "$PLAN9/bin/vac -b 1k"}) {
    INFO(vac);
    shop.shell(vac + " tree > t.vac");
    for (const std::string unvac : {"unvac", "$PLAN9/bin/unvac"}) {
      CHECK(
          shop.shell("rm -rf out; mkdir out; cd out; " + unvac + " ../t.vac; diff -r ../tree tree")
              .empty());
    }
    CHECK(shop.shell("TZ=UTC unvac -tv t.vac") == shop.shell("TZ=UTC $PLAN9/bin/unvac -tv t.vac"));
  }
}

TEST_CASE("both vacs add days to one series, and ours merges and compares with theirs") {
  if (!has_plan9port()) {
    return;
  }
  const Workshop shop;
  shop.shell(R"(echo 1 > f; $PLAN9/bin/vac -a days.vac f; echo 2 > f; vac -a days.vac f
    mkdir d; seq 10000 > d/f; $PLAN9/bin/vac -f d.vac d)");
  CHECK(shop.shell("$PLAN9/bin/unvac -c days.vac") == "1\n2\n");
  CHECK(shop.shell("$PLAN9/bin/unvac -c $(vac -m d.vac)") == shop.shell("cat d/f"));
  CHECK(contains(shop.run("vac -s -d d.vac d").errors, "\n0 data bytes written"));
}

TEST_CASE("a link that plan9port's vac cut short is reported, not made wrongly") {
  if (!has_plan9port()) {
    return;
  }
  const Workshop shop;
  const Outcome outcome = shop.run(R"(ln -s short a; ln -s longer-than-eight b
    $PLAN9/bin/vac -f l.vac a b; mkdir out; cd out; unvac ../l.vac)");
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "b: the link's target is cut short"));
  CHECK(shop.shell("ls out; readlink out/a") == "a\nshort\n");
}

TEST_CASE("plan9port's vacfs serves our archive") {
  if (!has_plan9port()) {
    return;
  }
  const Workshop shop;
  shop.make_tree();
  shop.shell("vac -f t.vac tree; mkfifo sent requests replies; mkdir -m 700 ns");
  const auto in_shop = [&](const std::string& command) {
    return std::vector<std::string>{"env", "-C", shop / ".",       "venti=" + shop.address(),
                                    "sh",  "-c", "exec " + command};
  };
  // The two servers put themselves in the background. They end when the relay between them does.
  const Process relay(in_shop("cat < sent > requests"));
  Process vacfs(in_shop("$PLAN9/bin/vacfs -i -p t.vac < requests > replies"));
  const Process server(in_shop("$PLAN9/bin/9pserve unix!$PWD/ns/vacfs > sent < replies"));
  const Outcome started = vacfs.wait();
  if (contains(started.errors, "exited w/o threadmaybackground")) {
    skip("use a plan9port whose vacfs does not die as it starts");
    return;
  }
  REQUIRE_MESSAGE(started.status == 0, started.errors);
  const std::string client = "NAMESPACE=$PWD/ns $PLAN9/bin/9p ";
  REQUIRE(eventually([&] { return shop.run(client + "stat vacfs/tree").status == 0; }));
  for (const std::string path : {"tree/ab", "tree/abc", "tree/wide/299", "tree/a/size-3350529"}) {
    CHECK((shop.shell(fmt::format("{}read vacfs/{}", client, path)) == read_file(shop / path)));
  }
  CHECK(shop.shell(client + "ls vacfs/tree/wide | wc -l") == "300\n");
}

TEST_CASE("plan9port's flfmt -v makes a sound disk from our archive") {
  if (!has_plan9port()) {
    return;
  }
  const Workshop shop;
  shop.make_tree();
  const std::string findings = shop.shell(R"(vac -f t.vac tree; truncate -s 16M disk
    $PLAN9/bin/fossil/flfmt -y -v $(cut -c 5- t.vac) disk
    $PLAN9/bin/fossil/flchk disk 2>&1)");
  CHECK_MESSAGE(contains(findings, "lost=0"), findings);
  CHECK_MESSAGE(!contains(findings, "error:"), findings);
}

}  // namespace venti
