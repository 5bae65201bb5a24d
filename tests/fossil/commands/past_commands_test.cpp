#include "base/json.h"
#include "base/net/socket.h"
#include "tests/fossil/program/site.h"

namespace tests {
namespace {

std::string http_reply(const base::Address& address, const std::string& request) {
  const base::Socket socket = base::dial(address);
  socket.send(base::bytes_of(request));
  std::string page;
  base::Bytes buffer(4096);
  while (const size_t count = socket.receive(buffer)) {
    page += base::text_of(buffer).substr(0, count);
  }
  return page;
}

std::string fetch_page(const base::Address& address, const std::string& path) {
  return http_reply(address, "GET " + path + " HTTP/1.1\r\nHost: any\r\n\r\n");
}

}  // namespace

TEST_CASE_FIXTURE(Site, "help leads to a file that was deleted two snapshots ago") {
  start();
  ok({"put", "-", "/active/notes"}, "precious");
  con("snap");
  con("remove /active/notes");
  con("snap");
  con("snap");
  CHECK(contains(con("help"), "'history /active/PATH'"));
  CHECK(contains(con("help history"), "a path to give to restore"));
  const std::string line = con("history /active/notes");
  CHECK(con("restore " + line.substr(line.find('/'))) == "/active/notes");
  CHECK(ok({"cat", "/active/notes"}) == "precious");
}

TEST_CASE_FIXTURE(Site,
                  "history, diff, restore and retain work running and stopped, with any name") {
  const std::string name = "a \"b\"\n\x1b[2J\xc2\x9b";
  start();
  ok({"put", "-", "/active/" + name}, "one");
  const std::string first = con("snap");
  ok({"put", "-", "/active/" + name}, "three");
  const Archived archived = archive();
  con("snap");
  SUBCASE("running") {}
  SUBCASE("stopped") {
    stop();
  }

  CHECK(ok({"diff", first, "/active"}) == "M a \"b\"\\x0a\\x1b[2J\\xc2\\x9b\n");
  CHECK(ok({"diff", "--json", archived.path, "/active"}) == "[]\n");
  CHECK(base::Json::parse(ok({"diff", "--json", first, "/active"})) ==
        base::Json{{{"change", "M"}, {"path", name}}});
  CHECK(fossilfs({"history", "/active/absent"}).status == 1);
  ok({"restore", archived.score, "/active/whole"});
  CHECK(ok({"cat", "/active/whole/" + name}) == "three");
  CHECK(fossilfs({"restore", first + "/", "/archive/x"}).status == 1);
  CHECK(contains(fossilfs({"restore", first, "/active/whole"}).errors, "-f"));
  CHECK(contains(ok({"restore", "-f", first, "/active/whole"}),
                 "what was there before is in /snapshot/"));
  const base::Json versions = base::Json::parse(ok({"history", "--json", "whole/" + name}));
  REQUIRE(versions.size() == 2);
  CHECK(versions[0]["size"] == 5);
  CHECK(versions[1]["path"] == "/active/whole/" + name);

  CHECK(fossilfs({"retain"}).status == 2);
  CHECK(contains(ok({"retain", "--weekly", "1", "-n"}), "would drop " + first + "\n"));
  CHECK(base::Json::parse(ok({"retain", "--weekly", "1", "--json"}))["dropped"].size() == 1);
  CHECK(base::Json::parse(ok({"status", "--json"}))["file_systems"][0]["snapshots"]["count"] == 2);
  CHECK(fossilfs({"restore", "vac:abc", "/active/x"}).status == 2);
  ok({"check", "--read-data"});
}

TEST_CASE_FIXTURE(Site,
                  "status and metrics show the work done, and damage once a scrub has met it") {
  start({"--metrics", "127.0.0.1:0"});
  const std::string banner = server->output();
  const size_t at = banner.find("tcp!");
  const base::Address address = base::Address::parse(banner.substr(at, banner.find('\n', at) - at));
  ok({"put", "-", "/active/file"}, std::string(base::kMiB, 'x'));
  const Archived archived = archive();
  const base::Json status = base::Json::parse(ok({"status", "--json"}));
  const base::Json& main = status["file_systems"][0];
  CHECK(main["healthy"] == true);
  CHECK(main["archives"]["last_score"] == archived.score);
  CHECK(main["archives"]["backlog"] == 0);
  CHECK(main["venti"]["deduplication"] > 10);
  CHECK(status["requests"]["by_type"]["write"] > 0);
  CHECK(contains(con("status"), "health     ok\n"));
  CHECK(contains(fetch_page(address, "/metrics"), "\nfossilfs_archives{fsys=\"main\"} 1\n"));
  CHECK(fetch_page(address, "/").starts_with("HTTP/1.1 404"));
  CHECK(fetch_page(address, "/metrics?a=b").starts_with("HTTP/1.1 200"));
  CHECK(http_reply(address, "GET /metrics\r\n\r\n").starts_with("HTTP/1.1 200"));
  CHECK(http_reply(address, "PUT /metrics HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 405"));
  CHECK(http_reply(address, "GET / SMTP\r\n\r\n").starts_with("HTTP/1.1 400"));

  ok({"put", "-", "/active/bad\n"}, "a needle");
  con("sync");
  shell(
      R"(at=$(grep -abom 1 'a needle' "$1" | cut -d : -f 1); printf X | dd of="$1" bs=1 seek="$at" conv=notrunc status=none)",
      {directory + "/disk"});
  CHECK(contains(con("scrub -e 30 -r 1G"), "will not survive"));
  CHECK(eventually([&] { return contains(server->errors(), "found 1 damaged range"); }));
  CHECK(con("scrub") == "\tscrub -e 30 -r 1073741824");
  CHECK(contains(con("status"), "damaged    /active/bad\\x0a\n"));
  CHECK(contains(fetch_page(address, "/metrics"), "\nfossilfs_healthy{fsys=\"main\"} 0\n"));
  const Outcome incomplete = fossilfs({"con", "snap -a -w"});
  CHECK(incomplete.status == 1);
  CHECK(contains(incomplete.errors, "incomplete"));
  CHECK(contains(fossilfs({"check", "--read-data"}).output,
                 "/active/bad\\x0a: bytes 0 to 7 cannot be read"));

  stop();
  CHECK(contains(ok({"status"}), "the last archive is incomplete"));
  const Outcome repaired = fossilfs({"check", "--repair"});
  CHECK(repaired.status == 1);
  CHECK(contains(repaired.output, "gone: bytes 0 to 7 of /active/bad\\x0a\n"));
  ok({"check", "--read-data"});
}

}  // namespace tests
