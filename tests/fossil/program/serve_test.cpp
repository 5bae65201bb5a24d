#include <unistd.h>

#include <filesystem>

#include "tests/fossil/program/site.h"

namespace tests {
namespace {

std::string state_of(const std::string& directory) {
  return shell(R"(find "$1" -printf '%p %s %T@\n' | sort)", {directory});
}

}  // namespace

TEST_CASE_FIXTURE(Site, "the main job: a tree comes back from its snapshot and its archive") {
  const std::string tree = make_tree();
  start();
  ok({"put", tree, "/active/tree"});
  const std::string snapshot = con("snap");
  const std::string printed = con("snap -a -w");
  const std::string archive = printed.substr(0, printed.find('\n'));
  CHECK(printed + "\n" == archive + "\narchive " + ok({"last"}));
  ok({"put", "-", "/active/tree/small"}, "changed");
  stop(SIGKILL);

  CHECK(contains(ok({"check"}), "clean"));
  CHECK(contains(printed + "\n", ok({"last"})));
  start();
  ok({"get", snapshot + "/tree", scratch / "from snapshot"});
  ok({"get", archive + "/tree", scratch / "from archive"});
  CHECK(tree_difference(scratch / "from snapshot", tree) == "");
  CHECK(tree_difference(scratch / "from archive", tree) == "");
  CHECK(ok({"cat", "/active/tree/small"}) == "changed");
  CHECK(contains(ok({"check"}), "clean"));
  CHECK(stop(SIGINT).status == 0);
}

TEST_CASE_FIXTURE(Site, "everything that the server makes is private, even in a long odd path") {
  directory = scratch / std::string(150, 'x') + "/with space/it's";
  start();
  CHECK(shell(R"(find "$1" -perm /077)", {directory}) == "");
  CHECK(shell(R"(cd "$1"; find . | LC_ALL=C sort | xargs)", {directory}) ==
        ". ./9p ./config ./cons ./disk ./venti ./venti/data ./venti/index ./venti/socket\n");
  CHECK(ok({"ls"}) == "active\narchive\nsnapshot\n");
  CHECK(con("aname") == "\taname main");
}

TEST_CASE_FIXTURE(Site, "output that cannot be written stops no server, and aborts no command") {
  server.emplace(Words{"sh", "-c", R"(exec "$0" serve -d "$1" --size 16M >/dev/full 2>&1)",
                       FOSSILFS_PROGRAM, directory});
  CHECK(eventually([&] { return fossilfs({"con", "echo"}).status == 0; }));
  ok({"put", "-", "/active/file"}, "text");
  CHECK(run({"sh", "-c", R"("$0" cat -d "$1" /active/file >/dev/full 2>&1)", FOSSILFS_PROGRAM,
             directory})
            .status == 1);
}

TEST_CASE_FIXTURE(Site, "a second server is refused and disturbs nothing") {
  start();
  const Outcome second = fossilfs({"serve", "--venti", "none"});
  CHECK(second.status == 1);
  CHECK(contains(second.errors, "in use by another fossilfs"));
  CHECK(con("venti") == "\tventi embedded");
  CHECK(!contains(read_file(directory + "/config"), "venti none"));
}

TEST_CASE_FIXTURE(Site, "a damaged header is refused and nothing changes") {
  ok({"format", "--size", "8M"});
  shell(R"(printf X | dd of="$1/disk" bs=1 seek=131073 conv=notrunc status=none)", {directory});
  const std::string before = state_of(directory);
  const Outcome outcome = fossilfs({"serve"});
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "header is damaged"));
  CHECK(state_of(directory) == before);
}

TEST_CASE_FIXTURE(Site, "a directory that cannot be written is refused") {
  // Permissions do not stop root, but a file in the way stops anyone.
  if (geteuid() == 0) {
    write_file(directory, "a file");
  } else {
    shell(R"(mkdir -m 500 "$1")", {directory});
  }
  const Outcome outcome = fossilfs({"serve"});
  CHECK(outcome.status == 1);
  CHECK(contains(outcome.errors, "cannot write in " + directory));
}

TEST_CASE_FIXTURE(Site, "wrong flags exit with 2 before anything is made") {
  for (const Words& words : std::vector<Words>{{"serve", "--size", "big"},
                                               {"serve", "--size", "1K"},
                                               {"serve", "--cache", "1"},
                                               {"serve", "--durability", "firm"},
                                               {"serve", "--listen", "tcp!"},
                                               {"serve", "--frobnicate"},
                                               {"put", "only-one"},
                                               {"frobnicate"}}) {
    CHECK(fossilfs(words).status == 2);
  }
  CHECK(!std::filesystem::exists(directory));
}

TEST_CASE_FIXTURE(Site, "every subcommand has help with an example") {
  for (const char* name : {"serve", "con", "ls", "cat", "put", "get", "check", "format", "last"}) {
    CHECK(contains(ok({name, "--help"}), fmt::format("Example:\n  fossilfs {} ", name)));
  }
}

TEST_CASE_FIXTURE(Site, "--venti none is remembered, schedules no archive, and says why") {
  start({"--venti", "none"});
  stop();
  start();
  CHECK(con("snaptime") == "\tsnaptime -a none -s 60 -t 10080");
  CHECK(con("snap").starts_with("/snapshot/"));
  const Outcome archive = fossilfs({"con", "snap", "-a"});
  CHECK(archive.status == 1);
  CHECK(contains(archive.errors, "no Venti"));
  CHECK(!std::filesystem::exists(directory + "/venti"));
}

TEST_CASE_FIXTURE(Site, "a disk is never served without the Venti that holds its files") {
  start();
  con("snap -a -w");
  stop();
  CHECK(contains(fossilfs({"serve", "--venti", "none"}).errors, "live in Venti"));
  shell(R"(: >"$1/venti/data"; : >"$1/venti/index")", {directory});
  CHECK(contains(fossilfs({"serve"}).errors, "lacks the disk's last archive"));
  shell(R"(rm -r "$1/venti")", {directory});
  CHECK(contains(fossilfs({"serve"}).errors, "is missing"));
}

TEST_CASE_FIXTURE(Site, "a bad line in config is reported with its place, and the rest runs") {
  ok({"format", "--size", "8M"});
  write_file(directory + "/config", "\xEF\xBB\xBFsnaptim -s 5\r\nsnaptime -s 7");
  start();
  CHECK(contains(server->errors(), "config:1: "));
  CHECK(con("snaptime") == "\tsnaptime -a none -s 7 -t none");
  CHECK(contains(fossilfs({"status"}).output, "this failed at the start"));
}

TEST_CASE_FIXTURE(Site, "what is remembered in config is for main, whatever comes before it") {
  ok({"format", "--size", "8M"});
  ok({"format", "--size", "8M", scratch / "other"});
  write_file(directory + "/config",
             fmt::format("fsys other config {}\nfsys other open\nfsys other\n"
                         "mirror /others\n",
                         scratch / "other"));
  start();
  ok({"con", "fsys main mirror /mains"});
  stop();
  start();
  CHECK(con("fsys main mirror") == "\tmirror /mains");
  CHECK(con("fsys other mirror") == "\tmirror /others");
}

TEST_CASE_FIXTURE(Site, "files that root replaces keep their owner") {
  if (::geteuid() != 0) {
    skip("run the tests as root");
    return;
  }
  start();
  archive();
  stop();
  shell(R"(chown -R 4321:4321 "$1")", {directory});
  ok({"reclaim"});
  start();
  ok({"con", "mirror none"});
  stop();
  CHECK(shell(R"(find "$1" -type f ! -user 4321)", {directory}) == "");
}

TEST_CASE_FIXTURE(Site, "format leaves data alone unless told otherwise") {
  ok({"format", "--size", "8M", "-b", "4k", "-l", "mine"});
  ok({"put", "-", "/active/file"}, "text");
  CHECK(fossilfs({"format"}).status == 1);
  CHECK(ok({"cat", "/active/file"}) == "text");
  ok({"format", "-y"});
  CHECK(ok({"ls", "/active"}) == "");
  CHECK(std::filesystem::file_size(directory + "/disk") <= 8 * base::kMiB);
}

}  // namespace tests
