#include <unistd.h>

#include "tests/venti/archive/workshop.h"
#include "venti/archive/reader.h"
#include "venti/score_argument.h"

namespace venti {

using namespace tests;

TEST_CASE("a tree comes back with its links, modes and times, at any block size") {
  const Workshop shop;
  shop.make_tree();
  shop.shell(R"(
    ln -s a/target/that/is/far/longer/than/eight/bytes tree/link
    touch -h -d @1200000000 tree/link
    chmod 1777 tree/empty
    chmod 6755 tree/abc
    find tree -type f -mmin -60 -exec touch -d @1100000000 {} +
  )");
  for (const std::string size : {"512", "1001", "8k", "52k"}) {
    shop.shell("vac -b " + size +
               " -f t.vac tree/; rm -rf out; mkdir out; cd out; unvac -T ../t.vac");
    CHECK(shop.shell("snapshot out/tree") == shop.shell("snapshot tree"));
  }
  CHECK(shop.shell("vac -b 52k -h $venti tree") == read_file(shop / "t.vac"));
  CHECK(shop.shell("unvac t.vac tree/abc; stat -c %Y tree/abc") != "1000000000\n");
}

TEST_CASE("a terabyte of holes goes in and out at once") {
  const Workshop shop;
  CHECK(shop.shell(R"(
    truncate -s 1T huge; echo end >> huge; vac -f h.vac huge; rm huge
    unvac h.vac; stat -c %s huge; tail -c 4 huge)") == "1099511627780\nend\n");
}

TEST_CASE("vac takes standard input, the files in a dot, and exclusions") {
  const Workshop shop;
  shop.shell(R"(mkdir -p d/sub; cd d; touch a.o keep.o sub/b.o sub/c; mkfifo pipe
    printf 'include keep.o\r\nexclude ...*.o' > ../rules)");
  const Outcome made =
      shop.run("cd d; echo typed | vac -sv -i in -e sub/c -x ../rules -f ../d.vac .");
  CHECK(made.status == 0);
  CHECK(made.errors ==
        "vac: excluding a.o\nkeep.o\npipe\nsub/\nvac: excluding sub/b.o\nvac: excluding sub/c\n"
        "3 files, 0 files skipped, 1 directories\n6 data bytes written, 0 data bytes skipped\n");
  CHECK(shop.shell("unvac -t d.vac") == "in\nkeep.o\npipe\nsub/\n");
  const Outcome printed = shop.run("unvac -c d.vac");
  CHECK(printed.output == "typed\n");
  CHECK(printed.errors == "unvac: warning: ignoring named pipe pipe\n");
}

TEST_CASE("-d sends only changed blocks and -q reads only changed files") {
  const Workshop shop;
  shop.shell(R"(mkdir d; seq 10000 > d/long; echo old > d/short; touch -d @5 d/*; vac -f 1.vac d
    printf X | dd of=d/long conv=notrunc status=none; echo new > d/short; touch -d @5 d/short)");
  CHECK(contains(shop.run("vac -s -d 1.vac -f 2.vac d").errors,
                 "8196 data bytes written, 40702 data bytes skipped"));
  CHECK(shop.shell("unvac -c 2.vac") == shop.shell("cat d/long d/short"));
  CHECK(open_archive(*shop.connect(), score_argument(shop / "2.vac")).root.previous ==
        score_argument(shop / "1.vac"));
  CHECK(contains(shop.run("vac -sq -d 1.vac -f 3.vac d").errors, "1 files, 1 files skipped"));
  CHECK(shop.shell("unvac -c 3.vac") == shop.shell("cat d/long; echo old"));
}

TEST_CASE("-a adds a day each time and keeps the earlier ones") {
  const Workshop shop;
  const std::string printed = shop.shell(R"(
    for word in one two three; do echo $word > f; touch -d @5 f; vac -a days.vac f; done
    unvac -c days.vac)");
  CHECK(printed == "one\ntwo\nthree\n");
  CHECK(shop.shell(R"(unvac -t days.vac | grep -cE '^[0-9]{4}/[0-9]{4}(\.[12])?/f$')") == "3\n");
  CHECK(contains(shop.run("vac -qs -a days.vac f").errors, "0 files, 1 files skipped"));
}

TEST_CASE("-m merges archives, and reports a name that two of them have") {
  const Workshop shop;
  shop.shell(R"(mkdir x all; echo 1 > x/f; echo 2 > y
    vac -f all/x.vac x; vac -b 512 -f all/y.vac y)");
  CHECK(shop.shell("unvac -t $(vac -m all)") == "all/\nall/x/\nall/x/f\nall/y\n");
  const Outcome clash = shop.run("echo 3 > y; vac -f all/z.vac y; vac -m -f m.vac all");
  CHECK(clash.status == 1);
  CHECK(contains(clash.errors, "all/z.vac: left out"));
  CHECK(shop.shell("unvac -c m.vac") == "1\n2\n");
}

TEST_CASE("vac reports what it cannot read and goes on") {
  const Workshop shop;
  const std::string humble =
      ::geteuid() == 0 ? "setpriv --bounding-set=-dac_override,-dac_read_search " : "";
  const Outcome outcome = shop.run("mkdir d; touch d/{a,locked,z}; chmod 0 d/locked; " + humble +
                                   "$program vac -f d.vac absent d");
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "absent"));
  CHECK(contains(outcome.errors, "d/locked"));
  CHECK(shop.shell("unvac -t d.vac") == "d/\nd/a\nd/z\n");
}

TEST_CASE("a score file outlives every failure, and keeps its mode, links and neighbours") {
  const Workshop shop;
  shop.shell(R"(echo 1 > f; touch -d @5 f; vac -f s.vac f
    chmod 640 s.vac; ln -s s.vac link; echo mine > s.vac.new)");
  const std::string before = read_file(shop / "s.vac");
  for (const char* failing :
       {"vac -f s.vac absent", "vac -a s.vac absent", "vac -h unix!$PWD/nobody -f s.vac f"}) {
    CHECK(shop.run(failing).status == 1);
    CHECK(read_file(shop / "s.vac") == before);
  }
  CHECK(shop.run("printf 'vac:%040d' 1 > unknown.vac; vac -a unknown.vac f").status == 1);
  CHECK(read_file(shop / "unknown.vac") == fmt::format("vac:{:040}", 1));
  CHECK(contains(shop.run("vac -f no/such/folder f").errors, before));
  CHECK(shop.shell("echo 2 > f; vac -f link f; unvac -c s.vac; stat -c %a s.vac; cat s.vac.new") ==
        "2\n640\nmine\n");
}

TEST_CASE("wrong usage of vac and unvac exits 2") {
  const Workshop shop;
  for (const char* wrong :
       {"vac", "vac ''", "vac -b 511 f", "vac -b 53k f", "vac -a x -f y f", "vac -i a/b",
        "vac -e [ f", "unvac", "unvac absent", "unvac -cd $(printf %040d 1)"}) {
    CHECK_MESSAGE(shop.run(wrong).status == 2, std::string(wrong));
  }
  CHECK(contains(shop.shell("vac --help"), "venti vac -"));
  CHECK(contains(shop.shell("unvac --help"), "venti unvac -"));
}

}  // namespace venti
