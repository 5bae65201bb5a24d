#include <filesystem>

#include "tests/fossil/program/site.h"

namespace tests {

TEST_CASE_FIXTURE(Site, "forget and reclaim shrink the store, running or stopped") {
  start();
  ok({"put", "-", "/active/large"}, std::string(base::text_of(random_bytes(2 * base::kMiB, 1))));
  const Archived first = archive();
  con("remove /active/large");
  ok({"put", "-", "/active/small"}, "stays");
  const Archived second = archive();
  SUBCASE("running") {}
  SUBCASE("stopped") {
    stop();
  }

  const std::string plan = ok({"forget", first.path});
  CHECK(contains(plan, "would drop " + first.path));
  CHECK(contains(plan, second.score));
  CHECK(ok({"reclaim"}).starts_with("freed 0 "));
  const std::string done = ok({"forget", "-y", first.path});
  CHECK(contains(ok({"reclaim", "-n"}), "would free about 2.0 MiB"));
  CHECK(contains(ok({"reclaim"}), "stops working: " + first.score));
  CHECK(std::filesystem::file_size(directory + "/venti/data") < 100 * base::kKiB);
  ok({"check", "--read-data"});

  if (!server) {
    start();
  }
  Site copy;
  copy.start();
  const std::string remaining = done.substr(done.rfind("vac:"), 44);
  shell(R"("$@")", {VENTI_PROGRAM, "copy", "unix!" + directory + "/venti/socket",
                    "unix!" + copy.directory + "/venti/socket", remaining});
  copy.con("restore " + remaining + second.path + "/small /active/small");
  CHECK(copy.ok({"cat", "/active/small"}) == "stays");
}

TEST_CASE_FIXTURE(Site, "reclaim says that snapshots keep their blocks, if there are any") {
  start();
  CHECK(!contains(ok({"reclaim"}), "/snapshot"));
  con("snap");
  CHECK(contains(ok({"reclaim"}), "what is in /snapshot (1 snapshot) stays"));
  CHECK(!contains(ok({"reclaim", "--json"}), "/snapshot"));
}

TEST_CASE_FIXTURE(Site, "reclaim refuses while a file system that shares the store is closed") {
  start();
  ok({"con", "fsys other config " + scratch / "other"});
  CHECK(contains(fossilfs({"reclaim"}).errors, "shares the store"));
  ok({"con", "fsys other unconfig"});
  CHECK(
      contains(fossilfs({"reclaim", "-x", std::string(40, '1')}).errors, "no root of this store"));
}

TEST_CASE_FIXTURE(Site,
                  "the latest archive is the end of its chain, in whatever order it is stored") {
  start();
  archive();
  const Archived second = archive();
  Site other;
  other.start();
  const auto socket_of = [](const Site& site) {
    return "unix!" + site.directory + "/venti/socket";
  };
  shell(R"("$1" read -h "$2" "$4" | "$1" write -t 16 -h "$3"; "$1" copy "$2" "$3" "$4")",
        {VENTI_PROGRAM, socket_of(*this), socket_of(other), second.score});
  other.stop();
  std::filesystem::remove(other.directory + "/disk");
  other.start({"--restore", "latest"});
  CHECK(other.con("last") == second.score);
}

}  // namespace tests
