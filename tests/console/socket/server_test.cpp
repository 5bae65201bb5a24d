#include "console/socket/server.h"

#include <future>
#include <latch>

#include "console/socket/client.h"
#include "tests/support/testing.h"

namespace console {
namespace {

using base::ErrorKind;

// Text that would confuse any framing by lines or markers.
std::string awkward_text() {
  return "error: not one\n#!framed\n" + std::string(base::text_of(tests::random_bytes(200'000, 1)));
}

struct Console {
  Console() {
    add("echo", [](const Arguments& arguments, Output& output) {
      output.line("{}", join_words(arguments.words));
    });
    add("fail", [](const Arguments&, Output& output) {
      output.write("so far");
      base::fail(ErrorKind::no_space, "disk\nfull");
    });
    add("awkward", [](const Arguments&, Output& output) { output.write(awkward_text()); });
    add("wait", [this](const Arguments&, Output& output) {
      output.line("begun");
      may_finish.wait();
      output.line("ended");
      ++finished;
    });
    add("flood", [this](const Arguments&, Output& output) {
      output.write(std::string(16 * base::kMiB, 'x'));
      ++finished;
    });
    add("toil", [this](const Arguments&, Output& output) {
      for (int step = 0; step < 200'000; ++step) {
        output.progress(base::kMiB);
      }
      ++finished;
    });
    server.emplace(loop, log, commands);
    server->listen(address);
  }

  void add(const std::string& name, std::function<void(const Arguments&, Output&)> handler) {
    commands.add({name, name, "", "", std::move(handler)});
  }

  base::Socket send(std::string_view text) const {
    base::Socket socket = base::dial(address);
    socket.send(base::bytes_of(text));
    return socket;
  }

  // As `echo TEXT | socat` does.
  std::string converse(std::string_view text) const {
    const base::Socket socket = send(text);
    socket.finish_sending();
    return receive(socket, 4096);
  }

  static std::string receive(const base::Socket& socket, size_t limit) {
    base::Bytes bytes(limit);
    size_t size = 0;
    for (size_t count = 1; count > 0 && size < limit; size += count) {
      count = socket.receive(std::span(bytes).subspan(size));
    }
    return std::string(base::text_of(bytes).substr(0, size));
  }

  tests::ScratchDirectory scratch;
  base::Address address = base::Address::unix_socket(scratch / "cons");
  tests::RecordingLog log;
  std::latch may_finish{1};
  std::atomic<int> finished = 0;
  CommandTable commands;
  base::EventLoop loop{1};
  std::optional<Server> server;
};

}  // namespace

TEST_CASE_FIXTURE(Console, "plain lines get plain replies, and a failure is one line") {
  CHECK(converse("echo a\r\n\n# note\nfail\necho 'b c'") ==
        "a\nso far\nerror: disk\\x0afull\n'b c'\n");
  CHECK(converse("").empty());
}

TEST_CASE_FIXTURE(Console, "no part of an over-long line is run") {
  CHECK(converse("echo" + std::string(kMaxLineBytes - 5, ' ') + "a\n") == "a\n");
  CHECK(converse("echo" + std::string(3 * kMaxLineBytes, ' ') + "echo a\necho b\n") ==
        "error: the line is over the limit of 65536 bytes\nb\n");
}

TEST_CASE_FIXTURE(Console, "output streams, and a waiting or stalled console blocks no other") {
  const base::Socket waiting = send("wait\n");
  const base::Socket stalled = send("flood\n");
  CHECK(receive(waiting, 6) == "begun\n");
  CHECK(receive(stalled, 1) == "x");
  CHECK(converse("echo free\n") == "free\n");
  may_finish.count_down();
  CHECK(receive(waiting, 6) == "ended\n");
  server.reset();
  CHECK(finished == 2);
}

TEST_CASE_FIXTURE(Console, "stopping lets a running command end, and starts no other") {
  const base::Socket socket = send("wait\nwait\n");
  CHECK(receive(socket, 6) == "begun\n");
  std::future<void> stopped = std::async(std::launch::async, [&] { server.reset(); });
  CHECK(receive(socket, 1).empty());
  may_finish.count_down();
  stopped.get();
  CHECK(finished == 1);
}

TEST_CASE_FIXTURE(Console, "a client knows how each command ended, whatever it printed") {
  Client client(base::dial(address));
  StringOutput output;
  CHECK(!client.run("awkward", output));
  CHECK(!client.run("", output));
  const base::Error failure = client.run("fail", output).value();
  CHECK(failure.kind() == ErrorKind::invalid);
  CHECK(std::string(failure.what()) == "disk\\x0afull");
  CHECK(client.run("ecoh", output).value().kind() == ErrorKind::usage);
  CHECK(!client.run("echo 'a\nb'", output));
  CHECK(client.run(std::string(2 * kMaxLineBytes, 'x'), output).has_value());
  CHECK(client.run(std::string(kMaxLineBytes, 'x'), output).has_value());
  CHECK(!client.run("echo end", output));
  CHECK(output.text() == awkward_text() + "so far'a\nb'\nend\n");

  server.reset();
  CHECK(tests::error_kind([&] { std::ignore = client.run("echo", output); }) ==
        ErrorKind::unavailable);
}

TEST_CASE_FIXTURE(Console, "half a command from a program is not run") {
  CHECK(converse("#!framed\necho cut sho") == "#!framed\n");
}

TEST_CASE_FIXTURE(Console, "a console beyond the limit is told why it is refused") {
  std::list<Client> clients;
  while (clients.size() < Server::kMaxConsoles) {
    clients.emplace_back(base::dial(address));
  }
  CHECK(tests::contains(tests::error_message([&] { Client(base::dial(address)); }),
                        "64 consoles are open"));
}

TEST_CASE_FIXTURE(Console, "progress never waits for a client that has stalled") {
  const base::Socket stalled = send("#!framed\ntoil\n");
  CHECK(tests::eventually([this] { return finished == 1; }));
}

TEST_CASE_FIXTURE(Console, "a byte-order mark before a command is passed over") {
  CHECK(converse("\xEF\xBB\xBF"
                 "echo one\n") == "one\n");
}

}  // namespace console
