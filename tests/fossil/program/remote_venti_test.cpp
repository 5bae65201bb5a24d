#include <filesystem>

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

TEST_CASE_FIXTURE(RemoteSite, "status says so while the store takes no pin") {
  start_venti();
  start({"--venti", address});
  archive();
  stop();
  venti_server->stop(SIGTERM);
  venti_server.emplace(
      Words{VENTI_PROGRAM, "serve", scratch / "store", "--read-only", "--listen", address});
  REQUIRE(eventually([&] { return contains(venti_server->output(), "venti-socket"); }));
  start();
  CHECK(eventually([&] { return contains(fossilfs({"status"}).output, "cannot pin what main"); }));
  stop();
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
  CHECK(eventually([&] { return status_has(", incomplete"); }));
  CHECK(status_has("the mirror lacks 1 block"));
  CHECK(run({VENTI_PROGRAM, "read", "-h", address, sound.score}).status == 0);

  stop();
  start();
  ok({"put", "-", "/active/file"}, content);
  archive();
  CHECK(eventually([&] { return status_has("up to date"); }));
}

TEST_CASE_FIXTURE(RemoteSite, "venti gc frees what is forgotten once no disk needs it") {
  const std::string content(base::text_of(random_bytes(300'000, 1)));
  start_venti();
  start({"--venti", address});
  ok({"put", "-", "/active/file"}, content);
  const Archived first = archive();
  const std::string snapshot = con("snap");
  con("remove /active/file");
  const Archived second = archive();
  CHECK(gc({"--keep", first.score}).output.starts_with("freed 0 "));

  Site other;
  SUBCASE("one that was restored from its score") {
    other.ok({"format", "--size", "64M", "-v", second.score, "-h", address});
  }
  SUBCASE("a copy") {
    stop();
    shell(R"(cp -a "$1" "$2")", {directory, other.directory});
    other.start();
    CHECK(contains(other.stop().errors, "is a copy of disk"));
    start();
  }
  ok({"forget", "-y", first.path});
  CHECK(contains(gc({"--keep-roots"}).output, "kept only for disk"));
  CHECK(ok({"cat", snapshot + "/file"}) == content);

  con("snapclean 0");
  const std::string report = gc({"--keep-roots"}).output;
  CHECK(contains(report, other.directory + "/disk; if that is gone for good: venti unpin"));
  CHECK(other.ok({"cat", first.path + "/file"}) == content);

  const std::string id = report.substr(report.size() - 17, 16);
  CHECK(contains(run({VENTI_PROGRAM, "unpin", scratch / "store", id}).errors, "with -h"));
  CHECK(run({VENTI_PROGRAM, "unpin", "-h", address, scratch / "store", id}).status == 0);
  CHECK(contains(gc({"--keep-roots"}).output, "stops working: " + first.score));
  CHECK(std::filesystem::file_size(scratch / "store/data") < content.size());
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
  const std::string report = gc({"--keep-roots"}).output;
  CHECK(contains(report, "stops working: " + first.score));
  CHECK(contains(report, "stops working: " + said.substr(said.rfind("vac:"), first.score.size())));
  CHECK(ok({"cat", snapshot + "/file"}) == "only in the root that forget writes");
}

TEST_CASE_FIXTURE(RemoteSite, "a mirror that is swapped or damaged is filled again") {
  const std::string content(base::text_of(random_bytes(200'000, 1)));
  const auto is_current = [this] { return contains(ok({"status"}), "up to date"); };
  start_venti();
  start();
  ok({"con", "mirror", address});
  ok({"put", "-", "/active/file"}, content);
  const Archived archived = archive();
  REQUIRE(eventually(is_current));
  venti_server->stop(SIGTERM);
  CHECK(eventually(std::not_fn(is_current)));
  SUBCASE("swapped") {
    std::filesystem::remove_all(scratch / "store");
  }
  SUBCASE("damaged") {
    base::open_file_device(scratch / "store/data", base::Access::write)
        ->write(100'000, base::bytes_of("damage"));
  }
  start_venti();
  con("snap");
  REQUIRE(eventually(is_current));
  shell(R"(mkdir "$1"; cd "$1"; "$2" unvac -h "$3" "$4")",
        {scratch / "out", VENTI_PROGRAM, address, archived.score});
  CHECK(read_file(scratch / "out/active/file") == content);
}

TEST_CASE_FIXTURE(RemoteSite, "vac fails if a gc has taken what it had sent, and only then") {
  start_venti();
  shell(R"(mkfifo "$1")", {scratch / "pipe"});
  Process vac({"sh", "-c", R"(exec "$0" vac -h "$1" -i big <"$2")", VENTI_PROGRAM, address,
               scratch / "pipe"});
  // It keeps the pipe open, after more than a client holds on to.
  Process source({"sh", "-c",
                  R"({ head -c 80M /dev/urandom; echo sent >&3; exec sleep 600; } 3>&1 >"$0")",
                  scratch / "pipe"});
  REQUIRE(eventually([&] { return contains(source.output(), "sent"); }));
  bool is_lost = false;
  SUBCASE("a restart") {
    gc({"--keep-roots", "--dry-run"});
  }
  SUBCASE("a gc") {
    gc({"--keep-roots"});
    is_lost = true;
  }
  source.stop(SIGKILL);
  const Outcome outcome = vac.wait();
  CHECK(outcome.status == (is_lost ? 1 : 0));
  CHECK(contains(outcome.errors, "lost blocks while the connection was down") == is_lost);
  CHECK(run({VENTI_PROGRAM, "roots", scratch / "store"}).output.empty() == is_lost);
}

}  // namespace tests
