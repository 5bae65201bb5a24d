#include "base/net/listener.h"

#include <sys/resource.h>
#include <sys/stat.h>

#include <filesystem>
#include <fstream>
#include <semaphore>

#include "base/net/endpoint.h"
#include "tests/support/testing.h"

namespace base {
namespace {

namespace fs = std::filesystem;
using tests::error_kind;

class SignallingLog final : public Log {
 public:
  void write(Level /*level*/, std::string_view /*message*/) override { written.release(); }

  std::counting_semaphore<> written{0};
};

// Its listeners greet each client with one byte.
struct Greeter {
  std::unique_ptr<Listener> listen(const std::string& address) {
    return std::make_unique<Listener>(loop, log, Address::parse(address),
                                      [](const Socket& socket) { socket.send(bytes_of("!")); });
  }

  static bool greeted(const Socket& socket) {
    Bytes greeting(2);
    return socket.receive(greeting) == 1 && greeting[0] == '!';
  }

  static bool greets(const std::string& address) { return greeted(dial(Address::parse(address))); }

  tests::ScratchDirectory scratch;
  SignallingLog log;
  EventLoop loop{1};
};

}  // namespace

TEST_CASE_FIXTURE(Greeter, "a TCP listener reports its port, holds it alone and frees it") {
  auto listener = listen("tcp!127.0.0.1!0");
  const std::string address = listener->address().to_string();
  CHECK(listener->address().port != 0);
  CHECK(greets(address));
  CHECK(error_kind([&] { listen(address); }) == ErrorKind::busy);
  listener.reset();
  listener = listen(address);
  CHECK(greets(address));
}

TEST_CASE_FIXTURE(Greeter, "a Unix socket is private, exclusive and tidy, whatever its path") {
  const std::string deep = scratch / ("with spaces " + std::string(200, 'd'));
  fs::create_directory(deep);
  for (const std::string& path :
       {scratch / "9p", deep + "/9p", deep + "/" + std::string(255, 'n')}) {
    const mode_t old_mask = ::umask(0);
    auto listener = listen(path);
    ::umask(old_mask);
    CHECK(fs::status(path).permissions() == (fs::perms::owner_read | fs::perms::owner_write));
    CHECK(error_kind([&] { listen(path); }) == ErrorKind::busy);
    CHECK(greets(path));

    // A second name for the socket outlives its listener, as after a crash.
    fs::create_hard_link(path, scratch / "stale");
    listener.reset();
    CHECK(!fs::exists(path));
    CHECK(error_kind([&] { greets(path); }) == ErrorKind::unavailable);
    fs::rename(scratch / "stale", path);
    CHECK(error_kind([&] { greets(path); }) == ErrorKind::unavailable);
    listener = listen(path);
    CHECK(greets(path));
  }
  CHECK(fs::is_empty(deep));
}

TEST_CASE_FIXTURE(Greeter, "a listener removes no file but its own socket") {
  const std::string path = scratch / "file";
  auto listener = listen(path);
  fs::remove(path);
  std::ofstream(path) << "precious";
  listener.reset();
  CHECK(error_kind([&] { listen(path); }) == ErrorKind::exists);
  CHECK(fs::file_size(path) == 8);
  CHECK(error_kind([&] { listen(scratch / "absent/9p"); }) == ErrorKind::not_found);
}

TEST_CASE_FIXTURE(Greeter, "a client that comes while descriptors have run out is served later") {
  const auto listener = listen(scratch / "9p");
  const Endpoint endpoint = Endpoint::of_path(scratch / "9p").value();
  Descriptor client = endpoint.open_socket();
  rlimit usual{};
  REQUIRE(::getrlimit(RLIMIT_NOFILE, &usual) == 0);
  const rlimit none{0, usual.rlim_max};
  // UBSan needs a pipe to check an access to `log`.
  auto& written = log.written;
  ::setrlimit(RLIMIT_NOFILE, &none);
  if (endpoint.connect(client)) {
    written.acquire();
  }
  ::setrlimit(RLIMIT_NOFILE, &usual);
  CHECK(greeted(Socket(std::move(client), "a client")));
}

TEST_CASE("sending to a peer that has gone is an error and not a signal") {
  const Socket socket = connected_pair().first;
  CHECK(error_kind([&] { socket.send(bytes_of("x")); }) == ErrorKind::unavailable);
}

}  // namespace base
