#pragma once

#include <list>
#include <memory>
#include <vector>

#include "base/log.h"
#include "base/mutex.h"
#include "base/net/address.h"
#include "base/net/connection.h"
#include "base/net/listeners.h"

namespace base {

// The listeners, connections and workers of a server, whatever its protocol.
//
// Thread-safe, but not for the loop's own threads, since it waits for them.
class MessageServer {
 public:
  // A client beyond `connection_limit` is hung up on at once.
  MessageServer(EventLoop& loop, Log& log, size_t connection_limit, size_t worker_limit);
  ~MessageServer() { stop(); }

  // Returns the address as bound.
  Address listen(const Address& address, ProtocolFactory make_protocol);

  // Takes an address as bound, or throws `not_found`. Its clients stay connected.
  void stop_listening(const Address& address);

  std::vector<Address> addresses() const { return listeners_.addresses(); }

  // Throws `busy` at the connection limit.
  void serve(Socket socket, const ProtocolFactory& make_protocol);

  void set_worker_limit(size_t limit) { workers_.set_thread_limit(limit); }

  // Hangs up on everyone for good. Returns once running work is done and every protocol is gone.
  void stop();

  // The same without waiting.
  void hang_up();

 private:
  EventLoop& loop_;
  const size_t connection_limit_;
  BufferPool buffers_;
  WorkerPool workers_;
  Listeners listeners_;
  Mutex mutex_;
  Condition connection_finished_;
  std::list<std::shared_ptr<Connection>> connections_ GUARDED_BY(mutex_);
  bool stopped_ GUARDED_BY(mutex_) = false;
};

}  // namespace base
