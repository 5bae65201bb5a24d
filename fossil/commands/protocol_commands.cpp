#include <thread>

#include "base/at_end.h"
#include "base/mutex.h"
#include "fossil/commands/commands.h"
#include "ninep/codec/codec.h"
#include "ninep/codec/text.h"
#include "ninep/codec/typed_request.h"

namespace fossil {
namespace {

// The one connection that all consoles' `9p` commands share, so that fids last between them.
class ConsoleConnection {
 public:
  explicit ConsoleConnection(Listeners& listeners) : listeners_(listeners) {}

  void run(const console::Arguments& arguments, console::Output& output) {
    if (arguments.words.empty()) {
      arguments.fail_usage("too few arguments");
    }
    const ninep::Request request = ninep::parse_request(arguments.words);
    const uint16_t tag = std::holds_alternative<ninep::Tversion>(request) ? ninep::kNoTag : 1;
    output.line("\t-> {}", ninep::describe(tag, request));
    const base::Bytes answer = exchange(tag, request);
    const ninep::Reply reply = ninep::decode_reply(answer);
    output.line("\t<- {}", ninep::describe(tag, reply));
  }

 private:
  // Another console's request may wait for long, as a write does during a halt.
  void acquire() {
    const base::Lock lock(mutex_);
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(1);
    while (is_in_use_ && released_.wait_until(mutex_, deadline)) {
    }
    if (is_in_use_) {
      base::fail(base::ErrorKind::busy, "another console's 9p request has not been answered yet");
    }
    is_in_use_ = true;
  }

  void release() {
    const base::Lock lock(mutex_);
    is_in_use_ = false;
    released_.notify_one();
  }

  base::Bytes exchange(uint16_t tag, const ninep::Request& request) {
    acquire();
    const base::AtEnd end([this] { release(); });
    // After a failure, the next command starts a new connection.
    base::Socket socket = socket_ ? std::move(*socket_) : listeners_.connect("console");
    socket_.reset();
    base::Bytes head;
    const base::ByteView data = ninep::encode(tag, request, head);
    socket.send(head, data);
    base::Bytes answer(ninep::kSizeFieldSize);
    socket.receive_all(answer);
    answer.resize(ninep::announced_size(answer, ninep::kMaxMessageSize));
    socket.receive_all(std::span(answer).subspan(ninep::kSizeFieldSize));
    socket_ = std::move(socket);
    return answer;
  }

  Listeners& listeners_;
  base::Mutex mutex_;
  base::Condition released_;
  bool is_in_use_ GUARDED_BY(mutex_) = false;
  std::optional<base::Socket> socket_;  // It belongs to whoever set `is_in_use_`.
};

void msg(ninep::Server& server, const console::Arguments& arguments, console::Output& output) {
  constexpr uint64_t kMost = 4096;
  const console::Flags flags(arguments, "m:p:");
  ninep::Monitor& monitor = server.monitor();
  const uint64_t requests = flags.number('m').value_or(monitor.waiting_limit);
  const uint64_t workers = flags.number('p').value_or(monitor.worker_limit);
  if (std::min(requests, workers) == 0 || std::max(requests, workers) > kMost) {
    arguments.fail_usage(fmt::format("each must be from 1 to {}", kMost));
  }
  monitor.waiting_limit = requests;
  server.set_worker_limit(workers);
  const uint64_t waiting = monitor.waiting;
  output.line("\tmsg -m {} -p {}", requests, workers);
  output.line("\tnmsg {} nmsgstarve {} nproc {} nprocstarve {}", waiting,
              monitor.times_queue_full.load(), std::min(waiting, workers),
              monitor.times_workers_busy.load());
}

void dflag(ninep::Monitor& monitor, const console::Arguments& arguments, console::Output& output) {
  const console::Flags none(arguments, "");
  const bool is_on = !monitor.logs_messages;
  monitor.logs_messages = is_on;
  output.line("dflag {}", is_on ? 1 : 0);
}

}  // namespace

void add_protocol_commands(Server& server) {
  ninep::Server& ninep = server.listeners().server();
  add_server_command(
      server, {"9p T-message ...", "Send one 9P2000 request, and print it and its reply",
               "All consoles share one connection. For example:\n"
               "  9p Tversion 8192 9P2000\n  9p Tattach 0 -1 adm main/active\n  9p Twalk 0 1 adm "
               "users\n  9p Tstat 1",
               [connection = std::make_shared<ConsoleConnection>(server.listeners())](
                   const auto& arguments, auto& output) { connection->run(arguments, output); }});
  add_server_command(server, {"dflag", "Turn the logging of every 9P message on or off", "",
                              [&](const auto& arguments, auto& output) {
                                dflag(ninep.monitor(), arguments, output);
                              }});
  add_server_command(
      server,
      {"msg [-m nmsg] [-p nproc]", "Show or set how many 9P requests may wait",
       "Requests that need the disk or Venti wait: -m for each connection, with -p threads in all.",
       [&](const auto& arguments, auto& output) { msg(ninep, arguments, output); }});
}

}  // namespace fossil
