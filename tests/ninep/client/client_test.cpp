#include "ninep/client/client.h"

#include <thread>

#include "ninep/client/error_kind.h"
#include "tests/ninep/support/peer.h"

namespace ninep {
namespace {

using base::ErrorKind;
using tests::error_kind;

constexpr OpenMode kReadWrite{.read = true, .write = true};

struct Connected : tests::TestServer {
  RemoteFile attach(uint32_t message_size) {
    return Client(connect(), message_size).attach("", "");
  }

  RemoteFile root = attach(kMinMessageSize);
};

// A server that answers each request with whatever bytes `answer` gives, once a client is attached.
class ScriptedServer {
 public:
  using Answer = std::function<base::Bytes(uint16_t, const Request&)>;

  explicit ScriptedServer(const Answer& answer)
      : thread_([this, answer] { error_kind([&] { serve(answer); }); }) {}

  RemoteFile attach() { return Client(std::move(ends_.first), 512).attach("", ""); }

 private:
  void serve(const Answer& answer) {
    tests::Peer client(std::move(ends_.second));
    client.socket().send(tests::encoded(decode_tag(client.receive()), Rversion{512, "9P2000"}));
    client.socket().send(tests::encoded(decode_tag(client.receive()), Rattach{}));
    while (true) {
      const base::ByteView message = client.receive();
      client.socket().send(answer(decode_tag(message), decode_request(message)));
    }
  }

  std::pair<base::Socket, base::Socket> ends_ = base::connected_pair();
  std::jthread thread_;
};

}  // namespace

TEST_CASE_FIXTURE(Connected, "large transfers arrive whole at any message size, in any order") {
  run_cached_and_cold();
  for (const uint32_t message_size : {kMinMessageSize, 8192U, kMaxMessageSize}) {
    const base::Bytes bytes = tests::random_bytes(20 * message_size + 17, message_size);
    const RemoteFile file =
        attach(message_size).create(std::to_string(message_size), 0644, kReadWrite);
    file.write(3, bytes);
    base::Bytes back(bytes.size() + 3 * message_size);
    back.resize(file.read(3, back));
    CHECK(back == bytes);
    CHECK(file.read(bytes.size() + 3, back) == 0);
  }
}

TEST_CASE_FIXTURE(Connected, "a large append keeps its order") {
  service->make_cold();
  const RemoteFile file = root.create("log", kModeAppend | 0644, kReadWrite);
  const base::Bytes bytes = tests::random_bytes(100'000, 1);
  file.write(0, bytes);
  base::Bytes back(bytes.size());
  file.read(0, back);
  CHECK(back == bytes);
}

TEST_CASE_FIXTURE(Connected, "an error in mid-transfer leaves the connection usable") {
  const RemoteFile file = root.create("file", 0644, kReadWrite);
  CHECK(error_kind([&] { file.write(base::kGiB, base::Bytes(50'000)); }) == ErrorKind::too_large);
  CHECK(file.stat().length == 0);
}

TEST_CASE_FIXTURE(Connected, "a walk may be long, and a failed one says why and keeps no fid") {
  std::string path;
  for (size_t depth = 0; depth < 40; ++depth) {
    const std::string name(depth < 20 ? 1 : 100, 'd');
    root.walk(path).create(name, kModeDirectory | 0755, {.read = true});
    path += "/" + name;
  }
  CHECK(root.walk(path).qid().path == 40);
  CHECK(root.walk("./d//d/..").qid().path == 1);
  CHECK(tests::error_message([&] { root.walk(path + "/x/y"); }) == "file does not exist");
  CHECK(error_kind([&] { root.walk("d/d/forbidden"); }) == ErrorKind::permission);
  CHECK(error_kind([&] { root.walk(std::string(600, 'x')); }) == ErrorKind::name_too_long);
  // Nobody waits for a clunk, but it comes before the next request.
  root.stat();
  CHECK(service->live_files() == 1);
}

TEST_CASE_FIXTURE(Connected, "files are listed, changed, synced and removed") {
  for (int i = 0; i < 50; ++i) {
    root.create(std::to_string(i), 0644, kReadWrite);
  }
  CHECK(error_kind([&] { root.create("7", 0644, kReadWrite); }) == ErrorKind::exists);
  RemoteFile file = root.walk("48");
  file = root.walk("49");
  file.change_stat({.name = "last", .mode = 0600, .mtime = 77, .length = 4});
  const std::vector<Stat> files = root.list();
  REQUIRE(files.size() == 50);
  CHECK(files.back() == Stat{0, 0, file.qid(), 0600, 5, 77, 4, "last", "adm", "sys", "adm"});
  CHECK(error_kind([&] { file.list(); }) == ErrorKind::not_directory);
  file.sync();
  CHECK(service->calls("sync") == 1);
  file.remove();
  CHECK(root.list().size() == 49);
  CHECK(service->live_files() == 1);
  server.stop();
  CHECK(error_kind([&] { root.stat(); }) == ErrorKind::unavailable);
}

TEST_CASE("short reads and writes are not taken for the end") {
  const base::Bytes bytes = tests::random_bytes(5000, 1);
  base::Bytes stored(bytes.size());
  ScriptedServer server([&](uint16_t tag, const Request& request) {
    const auto cut = [](uint64_t offset, size_t count) { return offset % 3 == 0 ? count : 1; };
    if (const auto* write = std::get_if<Twrite>(&request)) {
      const base::ByteView taken = write->data.first(cut(write->offset, write->data.size()));
      base::copy_bytes(taken, std::span(stored).subspan(write->offset));
      return tests::encoded(tag, Rwrite{static_cast<uint32_t>(taken.size())});
    }
    if (const auto* read = std::get_if<Tread>(&request)) {
      const size_t count = cut(read->offset, read->count);
      return tests::encoded(tag, Rread{std::span(stored).subspan(read->offset, count)});
    }
    return tests::encoded(tag, Rclunk{});
  });
  const RemoteFile file = server.attach();
  file.write(0, bytes);
  base::Bytes back(bytes.size());
  CHECK(file.read(0, back) == bytes.size());
  CHECK(back == bytes);
}

TEST_CASE("a reply that breaks the protocol ends the connection") {
  const base::Bytes data(11);
  for (const base::Bytes& reply : {
           tests::encoded(0, Rread{data}),
           tests::encoded(9, Rread{}),
           tests::encoded(0, Rwrite{}),
           base::Bytes{3, 0, 0, 0, Rread::kType, 0, 0},
           base::Bytes{0, 0, 0, 0x7F, Rread::kType, 0, 0},
           base::Bytes{11, 0, 0, 0, Rread::kType, 0, 0, 5, 0, 0, 0},
       }) {
    ScriptedServer server([&](uint16_t, const Request&) { return reply; });
    const RemoteFile file = server.attach();
    base::Bytes buffer(10);
    CHECK(tests::contains(tests::error_message([&] { file.read(0, buffer); }), "broke the 9P"));
    CHECK(error_kind([&] { file.stat(); }) == ErrorKind::unavailable);
  }
}

TEST_CASE("a server must agree on the version and a message size") {
  const auto outcome = [](const Rversion& reply) {
    std::pair<base::Socket, base::Socket> ends = base::connected_pair();
    ends.second.send(tests::encoded(kNoTag, reply));
    return error_kind([&] { Client(std::move(ends.first), 8192); });
  };
  CHECK(!outcome({4096, "9P2000"}));
  CHECK(outcome({8192, "unknown"}) == ErrorKind::unsupported);
  CHECK(outcome({8193, "9P2000"}) == ErrorKind::invalid);
  CHECK(outcome({24, "9P2000"}) == ErrorKind::invalid);
}

TEST_CASE("a server's error cannot drive a terminal") {
  ScriptedServer server(
      [](uint16_t tag, const Request&) { return tests::encoded(tag, Rerror{"a\x1b[2J"}); });
  const RemoteFile file = server.attach();
  CHECK(tests::error_message([&] { file.stat(); }) == "a\\x1b[2J");
}

TEST_CASE("the kind of an error is guessed from its text") {
  CHECK(guess_error_kind("No such file or directory") == ErrorKind::not_found);
  CHECK(guess_error_kind("file system is full") == ErrorKind::no_space);
  CHECK(guess_error_kind("snapshot is read only") == ErrorKind::read_only);
  CHECK(guess_error_kind("venti i/o error: block not found") == ErrorKind::device_failed);
  CHECK(guess_error_kind("phase of the moon") == ErrorKind::invalid);
}

}  // namespace ninep
