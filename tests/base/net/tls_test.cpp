#include "base/net/tls.h"

#include <future>

#include "base/net/listener.h"
#include "tests/support/environment.h"
#include "tests/support/process.h"

namespace base {
namespace {

struct TlsListener {
  TlsListener() {
    const tests::ScopedVariable credentials("FOSSILFS_TLS", certificates.of("server"));
    listener.emplace(loop, log, Address::parse("tls!127.0.0.1!0"),
                     [this](Socket socket) { accepted.set_value(std::move(socket)); });
  }

  Socket dial_as(const std::string& directory, const std::string& host = "127.0.0.1") {
    const tests::ScopedVariable credentials("FOSSILFS_TLS", directory);
    return dial({Network::tls, host, listener->address().port});
  }

  tests::Certificates certificates;
  tests::RecordingLog log;
  std::promise<Socket> accepted;
  EventLoop loop{1};
  std::optional<Listener> listener;
};

}  // namespace

TEST_CASE_FIXTURE(
    TlsListener,
    "TLS names each end to the other, and carries any amount, despite a silent stranger") {
  const Socket stranger = dial(Address::tcp("127.0.0.1", listener->address().port));
  const Socket client = dial_as(certificates.of("alice"));
  const Socket server = accepted.get_future().get();
  CHECK(server.peer().certified_name == "alice");
  CHECK(client.peer().certified_name == "server");
  CHECK(!server.peer().is_privileged());

  const Bytes sent = tests::random_bytes(8 * kMiB, 1);
  const std::future<void> sending = std::async(std::launch::async, [&] {
    client.send(sent);
    client.finish_sending();
  });
  Bytes received(sent.size());
  server.receive_all(std::span(received).first(1));
  CHECK(server.has_buffered_input());
  server.receive_all(std::span(received).subspan(1));
  CHECK(received == sent);
  CHECK(server.receive(received) == 0);
  sending.wait();
}

TEST_CASE_FIXTURE(TlsListener,
                  "TLS refuses another authority's certificates, and a server by another name") {
  const tests::Certificates others;
  CHECK(tests::contains(tests::error_message([&] { dial_as(others.of("alice")); }),
                        "certificate is refused"));
  CHECK(
      tests::contains(tests::error_message([&] { dial_as(certificates.of("alice"), "localhost"); }),
                      "hostname mismatch"));
  CHECK(tests::contains(tests::error_message([&] { dial_as("/nowhere"); }), "/nowhere/ca.pem"));

  tests::write_file(others.of("alice/ca.pem"), tests::read_file(certificates.of("ca/ca.pem")));
  const Socket impostor = dial_as(others.of("alice"));
  Bytes answer(1);
  CHECK(tests::error_kind([&] { impostor.receive_all(answer); }) == ErrorKind::unavailable);
  CHECK(accepted.get_future().wait_for(std::chrono::seconds(0)) == std::future_status::timeout);
}

}  // namespace base
