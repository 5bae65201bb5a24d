#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>

#include <filesystem>

#include "base/extended_attributes.h"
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
  shell(R"(mkdir "$1"; cd "$1"; echo a >a; echo b >b; echo c >c)", {scratch / "in"});
  ok({"put", "-", "/active/in/b/in-the-way"}, "kept");
  const Outcome put = fossilfs({"put", scratch / "in", "/active/in"});
  CHECK(put.status == 1);
  CHECK(contains(put.errors, "in/b: "));
  const Outcome cat = fossilfs({"cat", "/active/in/a", "/active/none", "/active/in/c"});
  CHECK(cat.status == 1);
  CHECK(cat.output == "a\nc\n");
  CHECK(contains(cat.errors, "/active/none: No such file"));
  CHECK(contains(fossilfs({"put", scratch / "in/a", "/a"}).errors, "under /active"));
  CHECK(fossilfs({"put", scratch / "none", "/active/in/a"}).status == 1);
  CHECK(ok({"cat", "/active/in/a"}) == "a\n");
}

TEST_CASE_FIXTURE(Site,
                  "what Unix knows of a file survives put, snapshot, archive, restore and get") {
  const std::string tree = scratch / "tree";
  shell(R"(mkdir -m 3775 "$1" "$1/shared"; cd "$1"; mkfifo fifo; ln -s $(seq -s/ 300) link
           echo text | tee old late >program; chmod 4751 program
           if ((EUID == 0)); then
             mknod block b 259 70000; mknod character c 1 3; chown -h 4000000000:54321 link old
           fi
           touch -d '1931-02-03 04:05:06.123456789' old; touch -d '2200-01-01 00:00:00.5' late)",
        {tree});
  REQUIRE(::mknod((tree + "/socket").c_str(), S_IFSOCK | 0640, 0) == 0);
  const std::string value("a\0b", 3);
  const bool has_attributes =
      ::setxattr((tree + "/old").c_str(), "user.x", value.data(), 3, 0) == 0;
  const auto describe = [](const std::string& top) {
    return shell(R"(cd "$1"; stat -c '%N %F %a %u %g %t,%T %y' . *)", {top});
  };

  start();
  ok({"put", tree, "/active/tree"});
  ok({"get", con("snap") + "/tree", scratch / "from-snapshot"});
  const Archived archived = archive();
  stop();
  std::filesystem::remove(directory + "/disk");
  start({"--restore", "latest"});
  ok({"get", archived.path + "/tree", scratch / "from-archive"});
  for (const std::string& copy : {scratch / "from-snapshot", scratch / "from-archive"}) {
    CHECK(describe(copy) == describe(tree));
    if (has_attributes) {
      CHECK(base::read_extended_attributes(AT_FDCWD, copy + "/old", false).at("user.x") == value);
    }
  }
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
