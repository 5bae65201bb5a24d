#include <filesystem>

#include "tests/fossil/program/site.h"

namespace tests {
namespace {

// The store has the first archive and not the second, or is gone. /active/work is in neither.
struct LackingSite : Site {
  Archived first;
  Archived second;

  LackingSite() {
    start();
    ok({"put", "-", "/active/old"}, "old");
    first = archive();
    shell(R"(cp -a "$1/venti" "$1/../behind")", {directory});
    ok({"put", "-", "/active/lost/file"}, "lost");
    second = archive();
    ok({"put", "-", "/active/work"}, "work");
    stop();
    shell(R"(mv "$1/venti" "$1/../whole")", {directory});
  }

  void put_back_old_store() const { shell(R"(cp -a "$1/../behind" "$1/venti")", {directory}); }
};

}  // namespace

TEST_CASE_FIXTURE(LackingSite, "without its Venti a disk gives what it can, and names the rest") {
  SUBCASE("a store that is behind") {
    put_back_old_store();
    CHECK(ok({"cat", "/active/old"}) == "old");
  }
  SUBCASE("none") {}
  const std::string before = read_file(directory + "/disk");
  const std::string refusal = fossilfs({"serve"}).errors;
  for (const char* way : {"--read-only", "--accept-venti", "--repair"}) {
    CHECK(contains(refusal, way));
  }
  CHECK(ok({"ls", "/active"}) == "lost\nold\nwork\n");
  const Outcome copied = fossilfs({"get", "/active", scratch / "out"});
  CHECK(copied.status == 1);
  CHECK(contains(copied.errors, "/active/lost"));
  CHECK(read_file(scratch / "out/work") == "work");
  const Outcome checked = fossilfs({"check"});
  CHECK(checked.status == 1);
  CHECK(contains(checked.output, "/active/lost/"));

  start({"--read-only"});
  CHECK(ok({"cat", "/active/work"}) == "work");
  stop();
  CHECK((read_file(directory + "/disk") == before));
}

TEST_CASE_FIXTURE(LackingSite,
                  "a disk goes on with a Venti that lacks something, until that returns") {
  SUBCASE("--accept-venti") {
    put_back_old_store();
    start({"--accept-venti"});
    stop();
  }
  SUBCASE("check --repair, with no store") {
    CHECK(contains(fossilfs({"check", "--repair"}).output, "gone: this Venti lacks"));
  }
  start();
  CHECK(contains(ok({"status"}), "Venti lacks"));
  const Outcome incomplete = fossilfs({"con", "snap -a -w"});
  CHECK(contains(incomplete.errors, "incomplete"));
  // It is whole as a tree, with markers for what is lost.
  Site copy;
  copy.start();
  const std::string socket = "unix!" + directory + "/venti/socket";
  shell(R"("$@")",
        {VENTI_PROGRAM, "copy", socket, "unix!" + copy.directory + "/venti/socket", con("last")});
  ok({"reclaim"});

  const Process whole({VENTI_PROGRAM, "serve", scratch / "whole", "--listen", scratch / "socket"});
  REQUIRE(eventually([&] { return contains(whole.output(), "socket"); }));
  shell(R"("$@")", {VENTI_PROGRAM, "copy", scratch / "socket", socket, second.score});
  CHECK(ok({"cat", "/active/lost/file", "/active/old", "/active/work"}) == "lostoldwork");
  ok({"forget", "-y", incomplete.output.substr(0, incomplete.output.find('\n'))});
  archive();
  CHECK(!contains(ok({"status"}), "Venti lacks"));
}

TEST_CASE_FIXTURE(Site, "a new file with the bytes of a lost one is archived whole") {
  start();
  ok({"put", "-", "/active/lost"}, "text");
  archive();
  ok({"put", "-", "/active/other"}, "other");
  stop();
  std::filesystem::remove_all(directory + "/venti");
  start({"--accept-venti"});
  ok({"put", "-", "/active/again"}, "text");
  const std::string said = fossilfs({"con", "snap -a -w"}).output;
  CHECK(ok({"cat", said.substr(0, said.find('\n')) + "/again"}) == "text");
}

TEST_CASE_FIXTURE(Site, "a disk whose /active is wholly lost works again, and keeps a way back") {
  start();
  ok({"put", "-", "/active/file"}, "text");
  archive();
  stop();
  // A disk that has just been restored has not even the top of /active.
  ok({"format", "-y", "-v", "latest"});
  shell(R"(mv "$1/venti" "$1/../whole")", {directory});
  start({"--accept-venti"});
  CHECK(ok({"ls", "/active"}) == "");
  ok({"put", "-", "/active/new"}, "new");
  stop();
  shell(R"(rm -r "$1/venti"; mv "$1/../whole" "$1/venti")", {directory});
  CHECK(contains(fossilfs({"serve"}).errors, "this Venti lacks"));
  start({"--accept-venti"});
  ok({"get", "/snapshot", scratch / "out"});
  CHECK(shell(R"(cat "$1"/*/*/*/file)", {scratch / "out"}) == "text");
  ok({"check", "--read-data"});
}

}  // namespace tests
