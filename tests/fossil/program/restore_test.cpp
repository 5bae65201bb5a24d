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
  CHECK(contains(con("df"), "(0.0% used)"));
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
