#include "base/file_device.h"
#include "tests/fossil/program/site.h"

namespace tests {
namespace {

struct RemoteSite : Site {
  std::string address = "unix!" + scratch / "venti-socket";
  std::optional<Process> venti_server;

  void start_venti(const std::string& store = "store") {
    venti_server.emplace(Words{VENTI_PROGRAM, "serve", scratch / store, "--listen", address});
    REQUIRE(eventually([&] { return contains(venti_server->output(), "venti-socket"); }));
  }

  Outcome gc(Words words) {
    words.insert(words.begin(), {VENTI_PROGRAM, "gc", scratch / "store"});
    venti_server->stop(SIGTERM);
    Outcome outcome = run(words);
    start_venti();
    return outcome;
  }
};

}  // namespace

TEST_CASE_FIXTURE(RemoteSite,
                  "while Venti is down the server starts, works, and later catches up") {
  start_venti();
  start({"--venti", address});
  ok({"put", "-", "/active/old/file"}, "archived");
  const Archived first = archive();
  stop();
  venti_server->stop(SIGKILL);

  start();
  CHECK(con("venti") == "\tventi " + address);
  ok({"put", "-", "/active/new"}, "local");
  CHECK(ok({"cat", "/active/new"}) == "local");
  con("snap");
  const std::string queued = con("snap -a");
  const Outcome listing = fossilfs({"ls", "/active/old"});
  CHECK(listing.status == 1);
  CHECK(contains(listing.errors, "i/o error"));

  start_venti();
  CHECK(eventually([&] { return con("last") != first.score; }));
  CHECK(ok({"cat", "/active/old/file", queued + "/new"}) == "archivedlocal");
}

TEST_CASE_FIXTURE(RemoteSite, "a new disk's Venti that does not answer is warned of at once") {
  start({"--venti", address});
  CHECK(contains(server->errors(), "archives will wait until the Venti at " + address));
  stop();
  start_venti();
  start();
  CHECK(!contains(server->errors(), "warning"));
}

TEST_CASE_FIXTURE(RemoteSite,
                  "a Venti that lacks the last archive is refused, also if it turns up late") {
  start();
  archive();
  stop();
  start_venti();
  CHECK(contains(fossilfs({"serve", "--venti", address}).errors, "lacks the disk's last archive"));
  CHECK(!contains(read_file(directory + "/config"), address));

  venti_server->stop(SIGTERM);
  start({"--venti", address});
  start_venti();
  CHECK(eventually([&] {
    return contains(fossilfs({"con", "snap -a -w"}).errors, "lacks the disk's last archive");
  }));
}

TEST_CASE_FIXTURE(RemoteSite,
                  "a mirror lags while it is down, resumes after a restart, and heals") {
  const std::string content(base::text_of(random_bytes(200'000, 1)));
  const auto status_has = [this](const char* text) { return contains(ok({"status"}), text); };
  start_venti();
  start();
  ok({"con", "mirror", address});
  archive();
  CHECK(eventually([&] { return status_has("up to date"); }));
  venti_server->stop(SIGKILL);
  ok({"put", "-", "/active/file"}, content);
  const Archived second = archive();
  CHECK(status_has("lags by 1 archive"));
  stop();

  start_venti();
  start();
  CHECK(eventually([&] { return status_has("up to date"); }));
  CHECK(contains(ok({"status", "--json"}), R"("current":true,"last_score":")" + second.score));
  stop();

  base::open_file_device(directory + "/venti/data", base::Access::write)
      ->write(100'000, base::bytes_of("damage"));
  start();
  CHECK(ok({"cat", "/active/file"}) == content);
  CHECK(status_has("1 block healed"));
  ok({"con", "mirror none"});
  stop();
  start();
  CHECK(con("mirror") == "\tmirror none");
  CHECK(ok({"cat", "/active/file"}) == content);
  con("reclaim");
  ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(RemoteSite, "damage in an old archive keeps no later one from the mirror") {
  const std::string content(base::text_of(random_bytes(200'000, 1)));
  const auto status_has = [this](const char* text) {
    return contains(fossilfs({"status"}).output, text);
  };
  start();
  ok({"put", "-", "/active/file"}, content);
  archive();
  con("remove /active/file");
  const Archived sound = archive();
  stop();
  base::open_file_device(directory + "/venti/data", base::Access::write)
      ->write(100'000, base::bytes_of("damage"));
  start();
  start_venti();
  ok({"con", "mirror", address});
  CHECK(eventually([&] { return status_has("up to date"); }));
  CHECK(status_has("the mirror lacks 1 block"));
  CHECK(run({VENTI_PROGRAM, "read", "-h", address, sound.score}).status == 0);

  stop();
  start();
  ok({"put", "-", "/active/file"}, content);
  archive();
  CHECK(eventually([&] { return !status_has("the mirror lacks"); }));
}

TEST_CASE_FIXTURE(RemoteSite,
                  "venti gc frees what a server has forgotten, and nothing else of it") {
  start_venti();
  start({"--venti", address});
  ok({"put", "-", "/active/file"}, "forgettable");
  const Archived first = archive();
  con("snap");
  con("remove /active/file");
  const Archived second = archive();
  CHECK(contains(gc({"--keep", first.score}).errors, "may need " + second.score));

  Site clone;
  clone.start({"--venti", address, "--restore", second.score});
  clone.con("forget -y /archive");
  CHECK_FALSE(contains(gc({"--keep-roots"}).output, "stops working"));

  CHECK(contains(fossilfs({"forget", "-y", first.path}).errors, "name /snapshot too"));
  ok({"forget", "-y", first.path, "/snapshot"});
  CHECK(contains(gc({"--keep-roots"}).output, "stops working: " + first.score));
  ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(RemoteSite, "venti gc spares a snapshot that was taken after a forget") {
  start_venti();
  start({"--venti", address});
  const Archived first = archive();
  ok({"put", "-", "/active/file"}, "only in the root that forget writes");
  const std::string said = ok({"forget", "-y", first.path});
  const std::string snapshot = con("snap");
  con("remove /active/file");
  archive();
  stop();
  CHECK(contains(gc({"--keep-roots"}).output, "stops working: " + first.score));
  CHECK(ok({"cat", snapshot + "/file"}) == "only in the root that forget writes");

  ok({"forget", "-y", "/archive", "/snapshot"});
  const std::string interim = said.substr(said.rfind("vac:"), first.score.size());
  CHECK(contains(gc({"--keep-roots"}).output, "stops working: " + interim));
}

}  // namespace tests
