#include <filesystem>

#include "tests/fossil/program/site.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "put, get, ls and cat work on a stopped directory, again and again") {
  const std::string tree = make_tree();
  CHECK(contains(fossilfs({"ls"}).errors, "there is no disk"));
  ok({"format", "--size", "64M"});
  for (int round = 0; round < 2; ++round) {
    ok({"put", tree, "/active/a/b"});
    ok({"get", "/active/a/b", scratch / "copy"});
    CHECK(tree_difference(scratch / "copy", tree) == "");
  }
  CHECK(ok({"cat", "/active/a/b/small", "active/a/b/many/7"}) == "hello\n7\n");
  CHECK(contains(ok({"ls", "/active/a/b"}), "odd\xff\\x0aname\n"));
  CHECK(contains(ok({"ls", "-l", "/active/a/b/small"}), " 6 2001-02-03 00:00 small\n"));
  CHECK(contains(ok({"check"}), "clean"));
}

TEST_CASE_FIXTURE(Site, "a copy goes inside a directory named with a slash, or a file's target") {
  ok({"format", "--size", "8M"});
  shell(R"(mkdir "$1/in" "$1/out"; echo text >"$1/in/file")", {scratch.path()});
  ok({"put", scratch / "in", "/active/"});
  ok({"put", scratch / "in/file", "/active"});
  CHECK(ok({"ls", "/active"}) == "file\nin\n");
  ok({"get", "/active/in", scratch / "out/"});
  ok({"get", "/active/file", scratch / "out"});
  CHECK(shell(R"(cd "$1"; cat file in/file)", {scratch / "out"}) == "text\ntext\n");
}

TEST_CASE_FIXTURE(Site, "a file that fails is named, the rest goes on, and the status says so") {
  ok({"format", "--size", "8M"});
  shell(R"(mkdir "$1"; cd "$1"; echo a >a; mkfifo b; echo c >c)", {scratch / "in"});
  const Outcome put = fossilfs({"put", scratch / "in", "/active/in"});
  CHECK(put.status == 1);
  CHECK(contains(put.errors, "in/b: "));
  const Outcome cat = fossilfs({"cat", "/active/in/a", "/active/none", "/active/in/c"});
  CHECK(cat.status == 1);
  CHECK(cat.output == "a\nc\n");
  CHECK(contains(cat.errors, "/active/none: file does not exist"));
  CHECK(contains(fossilfs({"put", scratch / "in/a", "/a"}).errors, "under /active"));
  CHECK(fossilfs({"put", scratch / "none", "/active/in/a"}).status == 1);
  CHECK(ok({"cat", "/active/in/a"}) == "a\n");
}

TEST_CASE_FIXTURE(Site, "get follows no link that it finds in its target") {
  ok({"format", "--size", "8M"});
  ok({"put", "-", "/active/tree/directory/file"}, "new");
  ok({"put", "-", "/active/tree/file"}, "new");
  shell(R"(cd "$1"; mkdir outside target; echo old >outside/file
           ln -s ../outside target/directory; ln -s ../outside/file target/file)",
        {scratch.path()});
  CHECK(fossilfs({"get", "/active/tree", scratch / "target"}).status == 1);
  CHECK(read_file(scratch / "outside/file") == "old\n");
  CHECK(read_file(scratch / "target/file") == "new");
}

}  // namespace tests
