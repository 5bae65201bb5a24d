// The real program under load. Each test is short unless its variable asks for more.

#include <sys/stat.h>

#include <algorithm>
#include <future>
#include <random>
#include <thread>

#include "base/at_end.h"
#include "base/host.h"
#include "console/socket/client.h"
#include "ninep/client/posix_client.h"
#include "tests/fossil/program/site.h"
#include "tests/support/environment.h"
#include "tests/support/proxy.h"

namespace tests {
namespace {

using namespace std::chrono_literals;
using ninep::RemotePosixFile;

struct LoadedSite : Site {
  RemotePosixFile attach(const std::string& tree = "!main") const {
    return ninep::PosixClient(base::dial(base::Address::unix_socket(directory + "/9p")))
        .attach("", ::geteuid(), tree);
  }

  // The first line that it prints, or nothing if it fails.
  std::optional<std::string> try_command(const std::string& line) const {
    console::StringOutput output;
    if (console::Client(base::dial(base::Address::unix_socket(directory + "/cons")))
            .run(line, output)) {
      return std::nullopt;
    }
    return output.text().substr(0, output.text().find('\n'));
  }

  uint64_t resident_kib() const {
    return std::stoull(
        shell(R"(awk '/VmRSS/ { print $2 }' "/proc/$1/status")", {std::to_string(server->id())}));
  }
};

// A file's size decides its bytes, so any reader can verify it.
base::Bytes content_of_size(uint64_t size) {
  return random_bytes(size, size);
}

base::Bytes read_whole(const RemotePosixFile& directory, const std::string& name) {
  RemotePosixFile file = directory.walk(name);
  file.open({.read = true});
  base::Bytes bytes(file.attributes().size);
  bytes.resize(file.read(0, bytes));
  return bytes;
}

// Under a name that starts with a dot until it is whole.
void publish(const RemotePosixFile& directory, const std::string& name, uint64_t size, bool syncs) {
  error_kind([&] { directory.unlink("." + name); });
  const RemotePosixFile file = directory.create({"." + name, S_IFREG | 0644}, {.write = true});
  file.write(0, content_of_size(size));
  directory.rename("." + name, directory, name);
  if (syncs) {
    file.sync();
  }
}

std::map<std::string, base::Bytes> read_directory(const RemotePosixFile& directory) {
  std::map<std::string, base::Bytes> files;
  for (const RemotePosixFile::Entry& entry : directory.list()) {
    files[entry.name] = read_whole(directory, entry.name);
  }
  return files;
}

// Repeats a step until `done`. None may fail: an outage of a few seconds only makes calls wait.
// Returns how many steps said that they had done something.
std::future<uint64_t> repeat(const std::atomic<bool>& done,
                             std::function<bool(std::mt19937_64&)> step) {
  static uint64_t seed = 0;
  return std::async(std::launch::async,
                    [&done, work = std::move(step), random = std::mt19937_64(++seed)]() mutable {
                      uint64_t successes = 0;
                      do {
                        CHECK(error_message([&] { successes += work(random) ? 1 : 0; }) == "");
                        std::this_thread::sleep_for(20ms);
                      } while (!done);
                      return successes;
                    });
}

// False if its writer has just replaced the file.
bool verify_if_there(const RemotePosixFile& directory, const std::string& name) {
  try {
    const base::Bytes bytes = read_whole(directory, name);
    CHECK(bytes == content_of_size(bytes.size()));
    return true;
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found) {
      throw;
    }
    return false;
  }
}

}  // namespace

TEST_CASE_FIXTURE(LoadedSite, "kill -9 under load loses nothing that was synced") {
  std::mt19937_64 random(1);
  uint64_t synced_size = 0;
  for (uint64_t kills = amount_from("FOSSILFS_KILLS", 4); kills > 0; --kills) {
    start({"--cache", "2M"});
    const RemotePosixFile active = attach("!main/active");
    std::atomic<uint64_t> rounds = 0;
    const auto until_killed = [](const std::function<void()>& step) {
      return std::async(std::launch::async, [step] {
        while (!error_kind(step)) {
        }
      });
    };
    {
      const std::future<void> syncer = until_killed([&] {
        publish(active, "synced", synced_size + 1, true);
        ++synced_size;
        ++rounds;
      });
      const std::future<void> writer =
          until_killed([&] { publish(active, "bulk", 200'000 + rounds * 1000, false); });
      const std::future<void> keeper = until_killed([&] {
        for (const char* line : {"snap", "snap -a -w", "snapclean 0"}) {
          CHECK(try_command(line));
        }
      });
      const uint64_t enough = 1 + random() % 40;
      CHECK(eventually([&] { return rounds >= enough; }));
      stop(SIGKILL);
      syncer.wait();
      writer.wait();
      keeper.wait();
    }
    const std::string found = ok({"cat", "/active/synced"});
    CHECK(found.size() - synced_size <= 1);
    CHECK(base::to_bytes(base::bytes_of(found)) == content_of_size(found.size()));
    ok(kills % 50 == 1 ? Words{"check", "--read-data"} : Words{"check"});
  }
}

TEST_CASE_FIXTURE(LoadedSite,
                  "nothing hangs in a small cache, with a Venti that is slow, stalls and drops") {
  Process venti({VENTI_PROGRAM, "serve", scratch / "store", "--listen", scratch / "venti"});
  REQUIRE(eventually([&] { return contains(venti.output(), "listening"); }));
  Proxy proxy(base::Address::unix_socket(scratch / "venti"), 2ms);
  start({"--cache", "2M", "--venti", proxy.address().to_string()});
  const RemotePosixFile root = attach();
  const RemotePosixFile active = root.walk("active");
  con("create /active/local adm adm t644");
  con("wstat /active/local - - - - 1");
  RemotePosixFile local = active.walk("local");
  local.open({.read = true});

  std::atomic<bool> done = false;
  std::vector<std::future<uint64_t>> loops;
  const base::AtEnd end_loops([&] { done = true; });
  for (const std::string writer : {"a", "b", "c"}) {
    for (int number = 0; number < 4; ++number) {
      publish(active, writer + std::to_string(number), 70'001, false);
    }
    loops.push_back(repeat(done, [&, writer](auto& random) {
      publish(active, writer + std::to_string(random() % 4), random() % 8 * 70'001,
              random() % 4 == 0);
      return true;
    }));
    loops.push_back(repeat(done, [&, writer](auto& random) {
      return verify_if_there(active, writer + std::to_string(random() % 4));
    }));
  }
  loops.push_back(repeat(done, [&](auto& random) {
    CHECK(try_command(std::array{"sync", "snap", "snapclean 0", "status"}.at(random() % 4)));
    return true;
  }));
  loops.push_back(repeat(done, [&](auto& random) {
    proxy.stall_replies(true);
    std::this_thread::sleep_for(random() % 300 * 1ms);
    base::Bytes byte(1);
    CHECK(local.read(0, byte) == 1);
    CHECK(try_command("sync"));
    if (random() % 2 == 0) {
      proxy.drop_connections();
    }
    proxy.stall_replies(false);
    std::this_thread::sleep_for(random() % 1500 * 1ms);
    return true;
  }));

  const auto end =
      std::chrono::steady_clock::now() + amount_from("FOSSILFS_STRESS_SECONDS", 3) * 1s;
  do {
    const std::string path = try_command("snap -a").value_or("");
    const auto at_first = read_directory(root.walk(path));
    CHECK(try_command("snap -a -w"));
    auto from_venti = read_directory(root.walk(path));
    from_venti["local"] = at_first.at("local");
    CHECK(from_venti == at_first);
  } while (std::chrono::steady_clock::now() < end);
  done = true;
  for (std::future<uint64_t>& loop : loops) {
    CHECK(loop.get() > 0);
  }
  ok({"check", "--read-data"});
  CHECK(stop().status == 0);
}

TEST_CASE_FIXTURE(LoadedSite, "many connections and snapshots come and go in steady memory") {
  base::raise_descriptor_limit();
  start({"--cache", "2M", "--size", "4G", "--durability", "relaxed"});
  const uint64_t snapshots = amount_from("FOSSILFS_SNAPSHOTS", 300);
  std::string lines;
  for (uint64_t count = 0; count < snapshots; ++count) {
    lines += "snap\n";
  }
  std::vector<uint64_t> resident;
  for (int round = 0; round < 3; ++round) {
    std::vector<RemotePosixFile> clients;
    while (clients.size() < 1000) {
      clients.push_back(attach());
    }
    ok({"con"}, lines);
    CHECK(std::ranges::count(con("ls /snapshot"), '\n') + 1 >= snapshots);
    CHECK(clients.front().list().size() == 3);
    con("snapclean 0");
    resident.push_back(resident_kib());
  }
  MESSAGE("resident KiB: ", resident[0], " ", resident[1], " ", resident[2]);
#ifndef FOSSILFS_SANITIZED
  CHECK(resident[2] < resident[0] + 8192);
#endif
  ok({"check"});
}

}  // namespace tests
