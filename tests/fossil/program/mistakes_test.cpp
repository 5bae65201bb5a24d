// What a newcomer gets wrong must cost nothing, and be explained.

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <ranges>

#include "tests/fossil/program/mounted_site.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "no empty disk is made unasked beside archives") {
  start();
  archive();
  stop();
  std::filesystem::remove(directory + "/disk");
  SUBCASE("that are sound") {}
  SUBCASE("whose root is damaged") {
    const std::string data = directory + "/venti/data";
    std::string bytes = read_file(data);
    std::ranges::fill(bytes | std::views::drop(1) | std::views::take(bytes.size() - 100), 'x');
    write_file(data, bytes);
  }
  for (const Words& command : {Words{"serve"}, {"serve", "--read-only"}, {"status"}}) {
    CHECK(contains(fossilfs(command).errors, "--restore latest"));
    CHECK(!std::filesystem::exists(directory + "/disk"));
  }
  ok({"format", "--size", "8M"});
  start();
}

TEST_CASE_FIXTURE(Site, "no empty disk takes the place of one that had a remote Venti") {
  start({"--venti", scratch / "venti-socket"});
  stop();
  std::filesystem::remove(directory + "/disk");
  CHECK(contains(fossilfs({"serve"}).errors, "--restore SCORE"));
  CHECK(!std::filesystem::exists(directory + "/disk"));
}

TEST_CASE("nothing is promised on files that have been deleted") {
  for (const char* durability : {"normal", "relaxed"}) {
    for (const char* file : {"/disk", "/venti/data"}) {
      CAPTURE(durability);
      CAPTURE(file);
      Site site;
      site.start({"--durability", durability});
      site.ok({"put", "-", "/active/file"}, "text");
      std::filesystem::remove(site.directory + file);
      const Outcome outcome = site.fossilfs({"con", "snap -a -w"});
      CHECK(!contains(outcome.output, "vac:"));
      CHECK(contains(outcome.errors, "has been deleted"));
      CHECK(site.ok({"cat", "/active/file"}) == "text");
      site.stop(SIGKILL);
    }
  }
}

TEST_CASE_FIXTURE(Site, "get and vac -f replace nothing that was not meant to be") {
  start();
  ok({"put", "-", "/active/file"}, "text");
  write_file(scratch / "thesis", "precious");
  std::filesystem::create_symlink("thesis", scratch / "link");
  CHECK(contains(fossilfs({"get", "/active/file", scratch / "link"}).errors, "left alone"));
  CHECK(std::filesystem::is_symlink(scratch / "link"));
  const Outcome outcome = run({VENTI_PROGRAM, "vac", "-h", directory + "/venti/socket", "-f",
                               scratch / "thesis", scratch / "link"});
  CHECK(contains(outcome.errors, "left alone"));
  CHECK(read_file(scratch / "thesis") == "precious");
}

TEST_CASE_FIXTURE(Site, "a put that is interrupted leaves no part of a file") {
  start();
  REQUIRE(::mkfifo((scratch / "pipe").c_str(), 0600) == 0);
  Process put({FOSSILFS_PROGRAM, "put", "-d", directory, scratch / "pipe", "/active/file"});
  Process source({"sh", "-c", R"(exec sleep 600 >"$0")", scratch / "pipe"});
  REQUIRE(eventually([&] { return ok({"ls", "/active"}) == "file\n"; }));
  ::kill(put.id(), SIGTERM);
  SUBCASE("with its source") {
    source.stop(SIGKILL);
  }
  SUBCASE("while its source is idle") {}
  const Outcome outcome = put.wait();
  CHECK(outcome.status == 128 + SIGTERM);
  CHECK(contains(outcome.errors, "interrupted"));
  CHECK(ok({"ls", "/active"}) == "");
}

TEST_CASE_FIXTURE(Site, "a put that fills a stopped disk leaves no part of a file") {
  ok({"format", "--size", "8M"});
  const Outcome outcome = fossilfs({"put", "-", "/active/file"}, std::string(9 * base::kMiB, 'x'));
  CHECK(contains(outcome.errors, "stopped there"));
  CHECK(ok({"ls", "/active"}) == "");
}

TEST_CASE("a tree is not copied into itself through a mount") {
  if (!can_mount()) {
    return;
  }
  const RunningSite site;
  const MountProcess mount(site, "place");
  site.ok({"put", "-", "/active/tree/inner/file"}, "text");
  CHECK(contains(site.fossilfs({"put", mount / "tree", "/active/tree/inner/"}).errors,
                 "into itself"));
  CHECK(contains(site.fossilfs({"get", "/active/tree", mount / "tree/out"}).errors, "into itself"));
}

TEST_CASE_FIXTURE(Site, "common slips get advice") {
  start();
  const auto advises = [](const Outcome& outcome, const char* advice) {
    CAPTURE(outcome.errors);
    CHECK((outcome.status != 0 && contains(outcome.errors, advice)));
  };
  advises(run({FOSSILFS_PROGRAM, "sreve"}), "did you mean 'serve'?");
  advises(run({FOSSILFS_PROGRAM, "snap"}), "fossilfs con snap");
  advises(run({FOSSILFS_PROGRAM, "-d", directory, "status"}), "after the subcommand");
  advises(run({VENTI_PROGRAM, "roots", directory}), "DIR/venti");
  advises(fossilfs({"con", "rm", "/active/file"}), "'remove'");
  advises(fossilfs({"con", "df", "-d", directory}), "before the command");
  advises(fossilfs({"con", "mirror", directory}), "is a folder");
  advises(fossilfs({"history", "/home/notes"}), "starts with /active");
  advises(fossilfs({"restore", con("last"), "/active/x"}), "stands for no archive");
}

TEST_CASE_FIXTURE(Site, "help shows a subcommand's help, and runs nothing") {
  start();
  ok({"put", "-", "/active/file"}, "text");
  CHECK(run({FOSSILFS_PROGRAM, "help", "put"}).output.starts_with("Copy a file"));
  CHECK(run({FOSSILFS_PROGRAM, "help", "con", "-d", directory, "remove", "/active/file"})
            .output.starts_with("Run console commands"));
  CHECK(ok({"cat", "/active/file"}) == "text");
}

}  // namespace tests
