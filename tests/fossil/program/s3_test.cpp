#include <filesystem>

#include "base/host.h"
#include "tests/fossil/program/site.h"
#include "tests/support/environment.h"
#include "tests/support/gateway.h"

namespace tests {
namespace {

std::string venti_on(const std::string& place, const std::string& subcommand) {
  return shell(R"("$@")", {VENTI_PROGRAM, subcommand, place});
}

}  // namespace

TEST_CASE_FIXTURE(Site, "gateway: the bucket alone brings /usr/include back") {
  if (!has_gateway()) {
    return;
  }
  const std::string place = new_gateway_place();
  start({"--venti", place, "--size", "2G"});
  ok({"put", "/usr/include", "/active/include"});
  const Archived archived = archive();
  CHECK(contains(Site().fossilfs({"serve", "--venti", place}).errors, "in use by another writer"));
  CHECK(contains(venti_on(place, "roots"), archived.score));
  CHECK(contains(venti_on(place, "check"), " 0 gone"));
  CHECK(contains(venti_on(place, "stats"), "compression"));
  CHECK(shell(R"(! grep -rlF -e "$AWS_SECRET_ACCESS_KEY" --exclude=disk "$1")", {directory}) == "");

  Site reader;
  reader.start({"--venti", place, "--restore", "latest", "--read-only"});
  CHECK(reader.ok({"cat", "/active/include/stdio.h"}) == read_file("/usr/include/stdio.h"));

  stop(SIGKILL);
  CHECK(contains(shell(R"("$@")", {VENTI_PROGRAM, "gc", place, "--keep-roots"}), "1 root kept"));
  std::filesystem::remove_all(directory);
  start({"--venti", place, "--restore", "latest"});
  ok({"get", "/active/include", scratch / "copy"});
  CHECK(tree_difference(scratch / "copy", "/usr/include") == "");
}

TEST_CASE_FIXTURE(Site, "gateway: killing it during an archive loses nothing") {
  if (!has_gateway()) {
    return;
  }
  const std::string place = new_gateway_place();
  const std::string original = scratch / "original";
  shell(R"(head -c 400M /dev/urandom >"$1")", {original});
  start({"--venti", place, "--size", "2G"});
  ok({"put", original, "/active/file"});
  con("snap -a");
  CHECK(eventually([this] { return contains(ok({"status"}), " MiB sent"); }));
  kill_gateway();
  CHECK(eventually([this] { return contains(fossilfs({"status"}).output, "archiving fails"); }));
  ok({"put", "-", "/active/meanwhile"}, "written");
  SUBCASE("the server stays up") {}
  SUBCASE("the server starts again while it is down") {
    stop(SIGKILL);
    start();
  }
  restart_gateway();
  archive();
  ok({"check", "--read-data"});

  stop();
  std::filesystem::remove_all(directory);
  start({"--venti", place, "--restore", "latest"});
  ok({"get", "/active/file", scratch / "copy"});
  CHECK(run({"cmp", original, scratch / "copy"}).status == 0);
  CHECK(ok({"cat", "/active/meanwhile"}) == "written");

  con("remove /active/file");
  con("forget -y /archive");
  // The disk that was removed still has its pin.
  const std::string report = con("reclaim");
  const size_t advice = report.find("venti unpin ");
  REQUIRE(advice != std::string::npos);
  shell(R"(PATH=${1%/*}:$PATH; eval "$2")", {VENTI_PROGRAM, report.substr(advice)});
  CHECK(contains(con("reclaim"), "freed 40"));
  CHECK(contains(venti_on(place, "check"), " 0 gone"));
}

TEST_CASE_FIXTURE(Site, "gateway: a mirror in a bucket restores the file system") {
  if (!has_gateway()) {
    return;
  }
  const std::string place = new_gateway_place();
  const std::string tree = make_tree();
  start();
  ok({"con", "mirror", place});
  ok({"put", tree, "/active/tree"});
  archive();
  CHECK(eventually([this] { return contains(ok({"status"}), "up to date"); }));
  stop();
  Site other;
  other.start({"--venti", place, "--restore", "latest"});
  other.ok({"get", "/active/tree", scratch / "copy"});
  CHECK(tree_difference(scratch / "copy", tree) == "");
}

TEST_CASE_FIXTURE(Site, "gateway: a start without the variable goes where the last one went") {
  if (!has_gateway()) {
    return;
  }
  const std::string endpoint = base::environment_variable("AWS_ENDPOINT_URL_S3").value();
  start({"--venti", new_gateway_place()});
  ok({"put", "-", "/active/file"}, "text");
  archive();
  stop();
  // Or the next start would go to Amazon.
  REQUIRE(contains(read_file(directory + "/endpoints"), endpoint));
  const ScopedVariable unset("AWS_ENDPOINT_URL_S3", "");
  const ScopedVariable dead_end("https_proxy", "http://127.0.0.1:1");
  start();
  CHECK(ok({"cat", "/active/file"}) == "text");
  ok({"con", "mirror", new_gateway_place() + "?endpoint=" + endpoint});
  CHECK(eventually([this] { return contains(ok({"status"}), "up to date"); }));
}

TEST_CASE_FIXTURE(Site, "gateway: a mirror that has another writer at the start is tried again") {
  if (!has_gateway()) {
    return;
  }
  const std::string place = new_gateway_place();
  CHECK(contains(run({VENTI_PROGRAM, "gc", place, "--keep-roots"}).errors, "there is no store"));
  start();
  ok({"con", "mirror", place});
  stop();
  Site rival;
  rival.start({"--venti", place});
  start();
  archive();
  CHECK(eventually([this] { return contains(fossilfs({"status"}).output, "mirroring fails"); }));
  rival.stop();
  CHECK(eventually([this] { return contains(fossilfs({"status"}).output, "up to date"); }));
}

}  // namespace tests
