#pragma once

#include <list>
#include <mutex>
#include <optional>

#include "base/net/listener.h"
#include "base/worker_pool.h"
#include "console/command_table.h"
#include "console/socket/conversation.h"

namespace console {

// Serves a command table on a socket, in plain lines. There is no prompt or greeting, and a failure
// is one line that starts with "error: ". Each console has a thread of its own, so one that runs a
// long command or stops reading holds up no other.
class Server {
 public:
  static constexpr size_t kMaxConsoles = 64;

  // The loop, the log and the commands must outlive it.
  Server(base::EventLoop& loop, base::Log& log, const base::Address& address,
         const CommandTable& commands);

  // Hangs up on everyone and waits for the commands that are running, so first end whatever they
  // may be waiting for.
  ~Server();

  const base::Address& address() const { return listener_->address(); }

 private:
  void accept(base::Socket socket);

  const CommandTable& commands_;
  std::mutex mutex_;
  std::list<Conversation> conversations_;
  base::WorkerPool threads_{kMaxConsoles};
  std::optional<base::Listener> listener_;
};

}  // namespace console
