#include <algorithm>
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

TEST_CASE_FIXTURE(Site, "reclaim spares a disk that is closed, and says how to let go of it") {
  const std::string content(base::text_of(random_bytes(300'000, 1)));
  start();
  ok({"put", "-", "/active/file"}, content);
  const Archived first = archive();
  Site other;
  other.start({"--venti", directory + "/venti/socket", "--restore", first.score});
  other.stop();
  con("remove /active/file");
  ok({"forget", "-y", first.path});
  const std::string report = ok({"reclaim"});
  CHECK(contains(ok({"reclaim", "--json"}), R"("pinned":[{"disk":")"));
  CHECK(other.ok({"cat", "/active/file"}) == content);

  const size_t advice = report.find("venti unpin ");
  REQUIRE(advice != std::string::npos);
  shell(R"(PATH=${1%/*}:$PATH; eval "$2")", {VENTI_PROGRAM, report.substr(advice)});
  CHECK(contains(ok({"reclaim"}), "stops working: " + first.score));
  CHECK(
      contains(fossilfs({"reclaim", "-x", std::string(40, '1')}).errors, "no root of this store"));
}

TEST_CASE_FIXTURE(Site, "a copy that has been open read-only stays whole") {
  const std::string content(base::text_of(random_bytes(300'000, 1)));
  start({"--size", "16M"});
  ok({"put", "-", "/active/file"}, content);
  archive();
  stop();
  Site copy;
  shell(R"(mkdir "$2"; cp "$1/disk" "$2")", {directory, copy.directory});
  start();
  con("fsys old config " + copy.directory + "/disk");
  SUBCASE("in the server's own store") {}
  SUBCASE("through the store's socket") {
    con("fsys old venti " + directory + "/venti/socket");
  }
  con("fsys old open -r");
  CHECK(contains(fossilfs({"con", "fsys old forget -y /archive"}).errors, "is read-only"));
  con("remove /active/file");
  ok({"forget", "-y", "/archive"});
  stop();
  CHECK(contains(ok({"reclaim"}), copy.directory + "/disk"));
  start();
  copy.start({"--read-only", "--venti", directory + "/venti/socket"});
  CHECK(copy.ok({"cat", "/active/file"}) == content);
  copy.stop();
}

TEST_CASE_FIXTURE(Site, "twins in one file take an id each, and a moved disk says where it is") {
  Site store;
  store.start({"--size", "16M"});
  const auto pins_after_start = [&] {
    start({"--size", "16M", "--venti", store.directory + "/venti/socket"});
    stop();
    return shell(R"("$1" pins "$2/venti" | grep -v "$2")", {VENTI_PROGRAM, store.directory});
  };
  pins_after_start();
  shell(R"(mv "$1" "$1-moved")", {directory});
  directory += "-moved";
  const std::string moved = pins_after_start();
  CHECK(std::ranges::count(moved, '\n') == 1);
  CHECK(contains(moved, "-moved/disk"));
  shell(R"(cp "$1/disk" "$1/twin")", {directory});
  pins_after_start();
  shell(R"(cat "$1/twin" >"$1/disk")", {directory});
  CHECK(std::ranges::count(pins_after_start(), '\n') == 2);
}

TEST_CASE_FIXTURE(Site, "a copy of a disk has its own id, and leaves the old one pinned") {
  const auto pinned_ids = [this] {
    start();
    stop();
    return shell(R"("$1" pins "$2/venti" | cut -d' ' -f1)", {VENTI_PROGRAM, directory});
  };
  start();
  archive();
  stop();
  const std::string first = pinned_ids();
  CHECK(pinned_ids() == first);
  shell(R"(mv "$1" "$1.old"; cp -a "$1.old" "$1")", {directory});
  CHECK(pinned_ids().size() == 2 * first.size());
  shell(R"(mv "$1/disk" "$1/original"; cp "$1/original" "$1/disk")", {directory});
  CHECK(pinned_ids().size() == 3 * first.size());
  CHECK(contains(pinned_ids(), first));
}

TEST_CASE_FIXTURE(Site, "a mirror names the last archive also after the directory is rolled back") {
  Site mirror;
  mirror.start();
  const auto archive_and_mirror = [&] {
    const Archived archived = archive();
    con("mirror " + mirror.directory + "/venti/socket");
    REQUIRE(eventually([&] { return contains(ok({"status"}), "up to date"); }));
    return archived.score;
  };
  start();
  archive_and_mirror();
  stop();
  shell(R"(cp -a "$1" "$1.backup")", {directory});
  start();
  archive();
  archive();
  archive_and_mirror();
  stop();
  // Into the same files, so that nothing tells the disk.
  shell(R"(cp -a "$1.backup/." "$1")", {directory});
  start();
  ok({"put", "-", "/active/file"}, "text");
  const std::string last = archive_and_mirror();
  stop();
  mirror.stop();
  std::filesystem::remove(mirror.directory + "/disk");
  mirror.start({"--restore", "latest"});
  CHECK(mirror.con("last") == last);
  CHECK(!contains(mirror.server->errors(), "is later"));
}

TEST_CASE_FIXTURE(Site, "a disk that stays connected keeps only what it has pinned") {
  start();
  Site client;
  client.start({"--venti", directory + "/venti/socket"});
  client.ok({"put", "-", "/active/file"}, std::string(base::text_of(random_bytes(300'000, 1))));
  const Archived first = client.archive();
  client.con("remove /active/file");
  client.ok({"forget", "-y", first.path});
  CHECK(contains(ok({"reclaim"}), "stops working: " + first.score));
  client.ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(Site, "a store goes on without its index file, also after a reclaim") {
  start();
  ok({"put", "-", "/active/file"}, "text");
  for (int round = 0; round < 2; ++round) {
    std::filesystem::remove(directory + "/venti/index");
    // Enough blocks for the index to get a barrier of its own.
    ok({"put", "-", "/active/large"},
       std::string(base::text_of(random_bytes(34 * base::kMiB, round))));
    const Archived archived = archive();
    con("remove /active/large");
    ok({"forget", "-y", archived.path});
    CHECK(contains(ok({"reclaim"}), "freed 34."));
  }
  std::filesystem::remove(directory + "/venti/index");
  stop();
  start();
  CHECK(ok({"cat", "/active/file"}) == "text");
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
