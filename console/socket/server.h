#pragma once

#include <list>

#include "base/mutex.h"
#include "base/net/listeners.h"
#include "base/worker_pool.h"
#include "console/socket/conversation.h"

namespace console {

// Serves a command table on Unix sockets, in plain lines, to root and to this process's user. There
// is no prompt or greeting, and a failure is one line that starts with "error: ". Each console has
// a thread of its own, so one that runs a long command or stops reading holds up no other.
//
// Thread-safe.
class Server {
 public:
  static constexpr size_t kMaxConsoles = 64;

  // The loop, the log and the commands must outlive it.
  Server(base::EventLoop& loop, base::Log& log, const CommandTable& commands)
      : commands_(commands), listeners_(loop, log) {}

  ~Server() { stop(); }

  // Hangs up on everyone for good and waits for the commands that are running, so first end
  // whatever they may be waiting for.
  void stop();

  void listen(const base::Address& address);

  // Consoles that are open stay so.
  void stop_listening(const base::Address& address) { listeners_.remove(address); }

  // What new consoles start with.
  void set_context(Context context);

 private:
  void accept(base::Socket socket);

  const CommandTable& commands_;
  base::Listeners listeners_;

  base::Mutex mutex_;
  base::Condition conversation_ended_;
  Context context_ GUARDED_BY(mutex_);
  std::list<Conversation> conversations_ GUARDED_BY(mutex_);
  base::WorkerPool threads_{kMaxConsoles};
};

}  // namespace console
