#include "tests/support/plan9port.h"

#include <sys/socket.h>

#include <filesystem>

#include "base/file_device.h"
#include "base/net/socket.h"
#include "tests/fossil/program/site.h"
#include "tests/fossil/simulator/simulator.h"
#include "tests/fossil/support/rig.h"

namespace tests {
namespace {

struct JudgedSite : Site {
  std::string own_venti() const { return "unix!" + directory + "/venti/socket"; }

  // plan9port's programs need a Venti even while our server is stopped.
  std::unique_ptr<Process> serve_store() const {
    auto process = std::make_unique<Process>(
        Words{VENTI_PROGRAM, "serve", directory + "/venti", "--listen", own_venti()});
    REQUIRE(eventually([&] { return contains(process->output(), "socket"); }));
    return process;
  }

  // flchk exits 0 whatever it finds, and reports noise from a map that it has freed.
  static std::string flchk(const std::string& disk, const std::string& venti) {
    const std::string report =
        shell(R"("$1" -h "$2" "$3" 2>&1)", {plan9port("fossil/flchk"), venti, disk});
    CHECK(contains(report, " lost=0("));
    return run({"grep", "-aP", "^(# |error:(?! previously reported))"}, report).output;
  }
};

// plan9port's fossil, once it has run the commands and synced.
class TheirFossil {
 public:
  TheirFossil(const std::string& disk, const std::string& venti, const Words& commands) {
    Words all{"fsys main config " + disk, "fsys main venti " + venti, "fsys main open -AWP"};
    // Without a timeout it takes every temporary snapshot for expired.
    all.emplace_back("fsys main snaptime -t 10080");
    all.insert(all.end(), commands.begin(), commands.end());
    all.insert(all.end(), {"fsys main sync", "listen " + address_});
    Words words{plan9port("fossil/fossil")};
    for (const std::string& command : all) {
      words.insert(words.end(), {"-c", command});
    }
    const Outcome started = run(words);
    REQUIRE_MESSAGE(started.status == 0, started.errors);
    // It has put itself in the background, so only its socket knows its id.
    connection_ = base::dial(base::Address::parse(address_));
    socklen_t size = sizeof(server_);
    REQUIRE(getsockopt(connection_->descriptor(), SOL_SOCKET, SO_PEERCRED, &server_, &size) == 0);
  }

  TheirFossil(const TheirFossil&) = delete;
  TheirFossil& operator=(const TheirFossil&) = delete;

  ~TheirFossil() {
    ::kill(server_.pid, SIGKILL);
    // The connection ends when the process has.
    std::array<uint8_t, 1> byte{};
    error_kind([&] { connection_->receive(byte); });
  }

  std::string read(const std::string& path) const {
    return shell(R"("$1" -a "$2" -A main read "$3")", {plan9port("9p"), address_, path});
  }

 private:
  ScratchDirectory files_;
  std::string address_ = "unix!" + files_ / "socket";
  std::optional<base::Socket> connection_;
  ucred server_{};
};

void save(MemoryDevice& device, const std::string& path) {
  base::open_file_device(path, base::Access::create)->write(0, device.read_bytes(0, device.size()));
}

}  // namespace

TEST_CASE_FIXTURE(JudgedSite, "plan9port's 9p lists, writes and reads") {
  if (!has_plan9port()) {
    return;
  }
  start();
  CHECK(shell(R"(nine() { "$1" -a "unix!$2" "${@:3}"; }
                 nine "$@" ls / | sort; nine "$@" create active/file
                 seq 20000 | nine "$@" write active/file; nine "$@" read active/file | tail -1
                 nine "$@" rm active/file; nine "$@" ls active)",
              {plan9port("9p"), directory + "/9p"}) == "active\narchive\nsnapshot\n20000\n");
}

TEST_CASE("plan9port's flchk finds nothing after a simulation") {
  if (!has_plan9port()) {
    return;
  }
  for (uint64_t seed = 1; seed <= 4; ++seed) {
    const SimulationResult result = simulate(
        {.seed = seed, .block_size = 8192, .crash_odds = 60, .sets_large_attributes = false});
    REQUIRE(result.failure == "");
    const JudgedSite site;
    std::filesystem::create_directories(site.directory + "/venti");
    save(*result.devices.disk, site.directory + "/disk");
    save(*result.devices.data, site.directory + "/venti/data");
    {
      // It also reads the /archive of each snapshot's epoch, which may list what is reclaimed.
      const auto store = site.serve_store();
      const std::string report = JudgedSite::flchk(site.directory + "/disk", site.own_venti());
      CHECK(run({"grep", "-avE", "^(error: could not load block |# clr[ep] )"}, report).output ==
            "");
    }
    site.ok({"check", "--read-data"});
    site.fossilfs({"forget", "-y", "/snapshot"});
    const auto store = site.serve_store();
    CHECK(JudgedSite::flchk(site.directory + "/disk", site.own_venti()) == "");
  }
}

TEST_CASE("plan9port's flchk clears large extended attributes, and nothing else") {
  if (!has_plan9port()) {
    return;
  }
  Rig rig;
  rig.put("/active/file", "text");
  rig.set_attribute("/active/file", "user.large", std::string(10000, 'v'));
  rig.restart();
  JudgedSite site;
  const std::string disk = site.directory + "/disk";
  std::filesystem::create_directories(site.directory + "/venti");
  save(*rig.devices.disk, disk);
  save(*rig.devices.data, site.directory + "/venti/data");
  {
    const auto store = site.serve_store();
    CHECK(JudgedSite::flchk(disk, site.own_venti())
              .starts_with("error: non referenced entry in source /active[1]\n# clre"));
    shell(R"("$1" -f -h "$2" "$3")", {plan9port("fossil/flchk"), site.own_venti(), disk});
  }
  site.start({"--adopt"});
  CHECK(contains(site.con("check"), "clean"));
  site.ok({"get", "/active/file", site.scratch / "copy"});
  CHECK(read_file(site.scratch / "copy") == "text");
}

TEST_CASE_FIXTURE(JudgedSite, "plan9port's fossil serves our disk, and we can take it back") {
  if (!has_plan9port()) {
    return;
  }
  start();
  ok({"put", "-", "/active/archived"}, "one");
  archive();
  ok({"put", "-", "/active/local"}, "two");
  const std::string snapshot = con("snap");
  stop();
  Words commands;
  SUBCASE("after it has only looked") {}
  SUBCASE("after it has written") {
    commands = {"fsys main create /active/theirs adm adm 664", "fsys main snap -a"};
  }
  {
    const auto store = serve_store();
    const TheirFossil fossil(directory + "/disk", own_venti(), commands);
    CHECK(fossil.read("active/archived") == "one");
    CHECK(fossil.read(snapshot + "/local") == "two");
  }
  const Outcome refused = fossilfs({"serve"});
  CHECK(refused.status == 1);
  CHECK(contains(refused.errors, "plan9port's fossil has opened it"));
  start({"--adopt"});
  CHECK(ok({"cat", "/active/archived", snapshot + "/local"}) == "onetwo");
  CHECK(contains(ok({"ls", "/active"}), "theirs") == !commands.empty());
  archive();
  CHECK(contains(con("check"), "clean"));
  stop();
  const auto store = serve_store();
  CHECK(flchk(directory + "/disk", own_venti()) == "");
}

TEST_CASE_FIXTURE(JudgedSite,
                  "we archive to plan9port's venti, and its unvac and flfmt read that") {
  if (!has_plan9port()) {
    return;
  }
  const Plan9Venti theirs;
  const std::string address = theirs.address().to_string();
  const std::string tree = make_tree();
  start({"--venti", address});
  ok({"put", tree, "/active/tree"});
  con("snap");
  const Archived archived = archive();
  stop();
  start();
  ok({"get", archived.path + "/tree", scratch / "copy"});
  CHECK(tree_difference(scratch / "copy", tree) == "");

  // Their unvac skips symbolic links, and respells names that are not UTF-8.
  shell(R"(cd "$1"; mkdir out; cd out; "$2" -h "$3" "$4" active || true
           diff -r -x link -x dangling -x "odd*" active/tree ../tree)",
        {scratch.path(), plan9port("unvac"), address, archived.score});
  shell(R"(truncate -s 16M "$2"; "$1" -y -h "$3" -v "$4" "$2")",
        {plan9port("fossil/flfmt"), scratch / "disk", address, archived.score.substr(4)});
  const Site elsewhere;
  shell(R"(mkdir "$2"; cp "$1" "$2")", {scratch / "disk", elsewhere.directory});
  CHECK(contains(elsewhere.fossilfs({"serve"}).errors, "has files that live in Venti"));
  const TheirFossil fossil(scratch / "disk", address, {});
  CHECK(fossil.read(archived.path + "/tree/large") == read_file(tree + "/large"));
}

TEST_CASE_FIXTURE(JudgedSite, "plan9port's unvac reads a linked file under every name") {
  if (!has_plan9port()) {
    return;
  }
  shell(R"(cd "$1"; mkdir -p tree/a/b; seq 20000 >tree/one; ln tree/one tree/a/b/two
           ln tree/one tree/a/three)",
        {scratch.path()});
  start();
  ok({"put", scratch / "tree", "/active/tree"});
  archive();
  ok({"put", "-", "/active/unrelated"}, "text");
  const Archived archived = archive();
  ok({"get", archived.path + "/tree", scratch / "copy"});
  CHECK(shell(R"(stat -c %h "$1")", {scratch / "copy/one"}) == "3\n");
  stop();
  const auto store = serve_store();
  shell(R"(cd "$1"; mkdir out; cd out; "$2" -h "$3" "$4"
           diff -r active/tree ../tree; diff -r ".$5/tree" ../tree)",
        {scratch.path(), plan9port("unvac"), own_venti(), archived.score, archived.path});
}

TEST_CASE_FIXTURE(JudgedSite, "plan9port's fossil archives to our Venti, and we restore that") {
  if (!has_plan9port()) {
    return;
  }
  std::filesystem::create_directories(directory);
  const auto store = serve_store();
  const std::string disk = scratch / "disk";
  shell(R"(truncate -s 16M "$2"; "$1" -y "$2")", {plan9port("fossil/flfmt"), disk});
  const TheirFossil fossil(disk, own_venti(),
                           {"fsys main create /active/theirs adm adm 664", "fsys main snap -a"});
  std::string roots;
  REQUIRE(eventually([&] {
    roots = run({VENTI_PROGRAM, "roots", directory + "/venti"}).output;
    run({VENTI_PROGRAM, "sync", "-h", own_venti()});
    return contains(roots, "vac:");
  }));
  Site restored;
  restored.start({"--venti", own_venti(), "--restore", roots.substr(roots.find("vac:"), 44)});
  CHECK(restored.ok({"ls", "/active"}) == "theirs\n");
}

}  // namespace tests
