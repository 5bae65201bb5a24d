#include "ninep/client/posix_client.h"

#include <sys/stat.h>
#include <sys/sysmacros.h>

#include <future>

#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using LockType = RemotePosixFile::Lock::Type;

struct PosixConnected : tests::TestServer {
  RemotePosixFile create(const std::string& name) const {
    return root.create({name, S_IFREG | 0644}, {.read = true, .write = true});
  }

  PosixClient client{connect(), 8192};
  RemotePosixFile root = client.attach("ann", 7, "");
};

// A server that agrees to everything up to the first attach, and then gives `reply`.
template <typename Action>
std::string error_from_reply(const Reply& reply, const Action& action) {
  std::pair<base::Socket, base::Socket> ends = base::connected_pair();
  ends.second.send(tests::encoded(kNoTag, Rversion{512, "9P2000.L"}));
  ends.second.send(tests::encoded(0, Rattach{}));
  ends.second.send(tests::encoded(0, reply));
  ends.second.finish_sending();
  const RemotePosixFile root = PosixClient(std::move(ends.first)).attach("", 0, "");
  return tests::error_message([&] { action(root); });
}

}  // namespace

TEST_CASE_FIXTURE(PosixConnected, "files of every type are made, listed, renamed and unlinked") {
  CHECK(service->last_user().uid == 7);
  root.make({"directory", S_IFDIR | 0750});
  root.make({"link", S_IFLNK | 0777, 0, "target"});
  root.make({"device", S_IFCHR | 0600, 0, "", makedev(300, 70'000)});
  create("file");
  CHECK(tests::error_message([&] { create("file"); }) == "File exists");
  CHECK(root.walk("link").read_link() == "target");
  CHECK(root.walk("device").attributes().device == makedev(300, 70'000));
  root.rename("file", root.walk("directory"), "moved");
  const auto entries = root.walk("directory").list();
  REQUIRE(entries.size() == 1);
  CHECK(entries[0].name == "moved");
  CHECK(entries[0].file_type == S_IFREG);
  CHECK(tests::error_kind([&] { root.unlink("directory"); }) == base::ErrorKind::is_directory);
  root.walk("directory").unlink("moved");
  root.remove_directory("directory");
  CHECK(root.list().size() == 2);
  CHECK(service->live_files() == 1);
}

TEST_CASE_FIXTURE(PosixConnected, "an extended attribute may span messages, or be empty") {
  const RemotePosixFile file = create("file");
  const std::string value(base::text_of(tests::random_bytes(30'000, 1)));
  file.set_extended_attribute("user.a", value);
  CHECK(file.extended_attribute("user.a") == value);
  file.set_extended_attribute("user.a", "", Existing::must_be_there);
  CHECK(file.extended_attribute_names() == std::vector<std::string>{"user.a"});
  file.remove_extended_attribute("user.a");
  CHECK(tests::error_kind([&] {
          file.set_extended_attribute("user.a", "", Existing::must_be_there);
        }) == base::ErrorKind::no_attribute);
}

TEST_CASE_FIXTURE(PosixConnected, "a client learns whose lock is in its way") {
  const RemotePosixFile file = create("file");
  CHECK(file.try_lock({LockType::write, 10, 5, 1, "one"}));
  CHECK(!file.try_lock({LockType::read, 14, 0, 2, "two"}));
  CHECK(file.conflicting_lock({LockType::read, 0, 0, 2, "two"}).value().start == 10);
  CHECK(!file.conflicting_lock({LockType::read, 15, 0, 2, "two"}));
}

TEST_CASE("many threads move large files both ways over one connection") {
  tests::TestServer server;
  server.run_cached_and_cold();
  const RemotePosixFile root = PosixClient(server.connect()).attach("", 0, "");
  const auto round_trips = [&](uint64_t seed) {
    const base::Bytes bytes = tests::random_bytes(seed * 400'000 + 1, seed);
    base::Bytes back(bytes.size());
    bool is_intact = true;
    for (int round = 0; round < 4; ++round) {
      const NewFile wanted{fmt::format("{}.{}", seed, round), S_IFREG | 0644};
      const RemotePosixFile file = root.create(wanted, {.read = true, .write = true});
      file.write(0, bytes);
      is_intact = is_intact && file.read(0, back) == bytes.size() && back == bytes;
    }
    return is_intact;
  };
  std::vector<std::future<bool>> outcomes(8);
  for (size_t i = 0; i < outcomes.size(); ++i) {
    outcomes[i] = std::async(std::launch::async, round_trips, i);
  }
  for (std::future<bool>& outcome : outcomes) {
    CHECK(outcome.get());
  }
}

TEST_CASE_FIXTURE(PosixConnected, "slow calls hold up no other, and hanging up ends them all") {
  const RemotePosixFile file = create("file");
  service->stall("sync");
  const auto sync = [&] { return tests::error_kind([&] { file.sync(); }); };
  auto first = std::async(std::launch::async, sync);
  auto second = std::async(std::launch::async, sync);
  service->await_held(2);
  CHECK(file.attributes().size == 0);
  client.hang_up();
  CHECK(first.get() == base::ErrorKind::unavailable);
  CHECK(second.get() == base::ErrorKind::unavailable);
  CHECK(sync() == base::ErrorKind::unavailable);
}

TEST_CASE("a 9P2000.L server is not believed when it cannot be right") {
  const auto list = [](const RemotePosixFile& file) { file.list(5); };
  for (const DirectoryEntry& entry : {DirectoryEntry{{}, 6, 0, "../x"}, {{}, 5, 0, "again"}}) {
    base::Bytes data;
    append_entry(entry, data);
    CHECK(tests::contains(error_from_reply(Rreaddir{data}, list), "broke the 9P"));
  }
  const auto get = [](const RemotePosixFile& file) { file.extended_attribute("user.a"); };
  CHECK(tests::contains(error_from_reply(Rxattrwalk{UINT64_MAX}, get), "broke the 9P"));
}

}  // namespace ninep
