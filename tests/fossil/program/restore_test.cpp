#include <filesystem>

#include "tests/fossil/program/site.h"
#include "venti/score.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "the store alone brings everything back, and the chain goes on") {
  const std::string tree = make_tree();
  start();
  ok({"put", tree, "/active/tree"});
  const Archived first = archive();
  con("snap");
  ok({"put", "-", "/active/later"}, "later");
  const Archived second = archive();
  stop();
  CHECK(contains(fossilfs({"serve", "--restore", "latest"}).errors, "never replaces a disk"));
  shell(R"(cd "$1"; rm disk config venti/index)", {directory});

  SUBCASE("latest") {
    start({"--restore", "latest"});
  }
  SUBCASE("a score") {
    start({"--restore", second.score});
  }
  SUBCASE("format -v") {
    ok({"format", "--size", "64M", "-v", second.score.substr(4)});
    start();
  }
  CHECK(con("last") == second.score);
  CHECK(contains(con("df"), "main: 40,960 used"));
  CHECK(ok({"ls", "/snapshot"}) == "");
  CHECK(ok({"cat", "/active/later"}) == "later");
  ok({"get", first.path + "/tree", scratch / "copy"});
  CHECK(tree_difference(scratch / "copy", tree) == "");
  ok({"put", "-", "/active/tree/many/new"}, "new");
  con("snap");
  const Archived third = archive();
  CHECK(contains(con("check"), "clean"));
  CHECK(contains(venti({"read", "-t", "16", third.score}),
                 base::text_of(venti::Score::parse(second.score)->bytes)));
}

TEST_CASE_FIXTURE(Site, "the latest archive is that of the store's own disk, or of its only one") {
  start();
  const Archived first = archive();
  Site drill;
  drill.start({"--venti", directory + "/venti/socket", "--restore", first.score});
  ok({"put", "-", "/active/file"}, "text");
  const Archived second = archive();
  const Archived drills = drill.archive();
  Site client;
  client.start({"--venti", directory + "/venti/socket"});
  const Archived clients = client.archive();
  drill.stop();
  client.stop();
  stop();
  std::filesystem::remove(directory + "/disk");
  start({"--restore", "latest"});
  CHECK(con("last") == second.score);
  CHECK(contains(server->errors(), directory + "/disk"));
  CHECK(!contains(server->errors(), "warning"));

  // No disk owns this store.
  Site shared;
  shared.start();
  for (const Archived& each : {drills, clients}) {
    shell(R"("$@")", {VENTI_PROGRAM, "copy", directory + "/venti/socket",
                      shared.directory + "/venti/socket", each.score});
  }
  shared.stop();
  std::filesystem::remove(shared.directory + "/disk");
  const Outcome refusal = shared.fossilfs({"serve", "--restore", "latest"});
  CHECK(refusal.status == 1);
  CHECK(contains(refusal.errors, drills.score));
  CHECK(contains(refusal.errors, clients.score));
  CHECK(!contains(refusal.errors, "\\x0a"));
}

TEST_CASE_FIXTURE(Site, "a restore of the latest tells of a later archive that has no pin") {
  Site mirror;
  start();
  archive();
  SUBCASE("the mirror began empty") {}
  SUBCASE("it began as a copy") {
    stop();
    shell(R"(cp -a "$1" "$2")", {directory, mirror.directory});
    start();
  }
  mirror.start();
  const Archived mirrored = archive();
  const std::string socket = mirror.directory + "/venti/socket";
  con("mirror " + socket);
  REQUIRE(eventually([&] { return contains(ok({"status"}), "up to date"); }));
  con("mirror none");
  const Archived later = archive();
  shell(R"("$@")", {VENTI_PROGRAM, "copy", directory + "/venti/socket", socket, later.score});
  mirror.stop();
  std::filesystem::remove(mirror.directory + "/disk");
  mirror.start({"--restore", "latest"});
  CHECK(mirror.con("last") == mirrored.score);
  CHECK(contains(mirror.server->errors(), later.score + " is later"));
}

TEST_CASE_FIXTURE(Site, "a stop tells of archives that wait, and so does a restore without them") {
  start();
  archive();
  stop();
  // A halt keeps the archiver from it until the server stops.
  start({"-c", "snap -a", "-c", "halt"});
  CHECK(contains(stop().errors, "stops with 1 archive not yet in Venti"));
  std::filesystem::remove(directory + "/disk");
  start({"--restore", "latest"});
  CHECK(contains(server->errors(), "had begun a later archive"));
}

TEST_CASE_FIXTURE(Site, "what was forgotten is freed also after the disk has been replaced") {
  start();
  ok({"put", "-", "/active/first"}, std::string(base::text_of(random_bytes(300'000, 1))));
  const Archived first = archive();
  con("remove /active/first");
  ok({"put", "-", "/active/second"}, std::string(base::text_of(random_bytes(300'000, 2))));
  ok({"forget", "-y", first.path});
  stop();
  std::filesystem::remove(directory + "/disk");
  start({"--restore", "latest"});
  CHECK(contains(ok({"reclaim"}), "stops working: " + first.score));
  // Only the root that forget wrote has the second file, and so only the old disk's pin keeps it.
  con("remove /active/second");
  archive();
  CHECK(contains(ok({"reclaim"}), "kept only for disk"));
}

TEST_CASE_FIXTURE(Site, "grow keeps the snapshots, the archives that wait and the pin") {
  start();
  ok({"put", make_tree(), "/active/tree"});
  archive();
  ok({"put", "-", "/active/file"}, "text");
  const std::string snapshot = con("snap");
  con("remove /active/file");
  CHECK(contains(fossilfs({"grow", "1G"}).errors, "in use"));
  stop(SIGKILL);
  const std::string pins = run({VENTI_PROGRAM, "pins", directory + "/venti"}).output;
  CHECK(contains(fossilfs({"grow", "32M"}).errors, "cannot shrink"));
  CHECK(fossilfs({"grow", "large"}).status == 2);
  write_file(directory + "/disk.new", "as an interrupted one leaves it");
  ok({"grow", "1G"});
  CHECK(!std::filesystem::exists(directory + "/disk.new"));
  start();
  CHECK(ok({"cat", snapshot + "/file"}) == "text");
  ok({"put", "-", "/active/large"}, std::string(70 * base::kMiB, 'x'));
  ok({"check", "--read-data"});
  CHECK(run({VENTI_PROGRAM, "pins", directory + "/venti"}).output.substr(0, 16) ==
        pins.substr(0, 16));
}

TEST_CASE_FIXTURE(Site, "forget leaves the plain vac archive that a disk was made from") {
  start();
  shell(R"(mkdir -p "$1/archive" "$1/other")", {scratch.path()});
  const std::string score = venti({"vac", scratch / "archive", scratch / "other"}).substr(0, 44);
  stop();
  std::filesystem::remove(directory + "/disk");
  start({"--restore", score});
  CHECK(!contains(ok({"forget", "-y", archive().path}), score));
  CHECK(!contains(ok({"reclaim"}), score));
}

TEST_CASE_FIXTURE(Site, "a plain vac archive is restored as /active") {
  const std::string tree = make_tree();
  start();
  const std::string score = venti({"vac", "-b", "16k", tree}).substr(0, 44);
  Site other;
  other.start({"--venti", "unix!" + directory + "/venti/socket", "--restore", score});
  other.ok({"get", "/active/tree", scratch / "copy"});
  CHECK(tree_difference(scratch / "copy", tree) == "");
  other.ok({"put", "-", "/active/tree/small"}, "changed");
  other.archive();
  CHECK(contains(other.con("check"), "clean"));
}

TEST_CASE_FIXTURE(Site, "a restore that cannot work leaves no disk") {
  CHECK(contains(fossilfs({"serve", "--restore", "latest"}).errors, "no Venti to restore from"));
  CHECK(fossilfs({"serve", "--restore", "nonsense"}).status == 2);
  shell(R"(mkdir "$1/venti"; touch "$1/venti/data")", {directory});
  CHECK(contains(fossilfs({"serve", "--restore", "latest"}).errors, "no archive"));
  CHECK(contains(fossilfs({"serve", "--restore", std::string(40, 'a')}).errors, "has no archive"));
  CHECK(shell(R"(ls "$1")", {directory}) == "venti\n");
}

TEST_CASE_FIXTURE(Site, "the console's vac gives a score for a directory that is in Venti") {
  const std::string tree = make_tree();
  start();
  ok({"put", tree, "/active/tree"});
  CHECK(contains(fossilfs({"con", "vac /active"}).errors, "already stored on venti"));
  const Archived archived = archive();
  for (const std::string& path : {archived.path, std::string("/active")}) {
    const ScratchDirectory target;
    shell(
        R"(cd "$1"; "$2" unvac -T -h "$3" "$4")",
        {target.path(), VENTI_PROGRAM, "unix!" + directory + "/venti/socket", con("vac " + path)});
    CHECK(tree_difference(target / "tree", tree) == "");
  }
}

}  // namespace tests
