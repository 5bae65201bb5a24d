#pragma once

#include "base/net/message_server.h"
#include "venti/net/batch.h"

namespace venti {

// Serves a store by versions 02 and 04 of Venti's protocol, which has no authentication.
//
// Thread-safe, but not for the loop's own threads. The arguments must outlive it.
class Server {
 public:
  Server(base::EventLoop& loop, base::Log& log, Store& store, bool read_only = false);

  // Returns the address as bound.
  base::Address listen(const base::Address& address);

  // Hangs up on everyone for good, and returns once the store is no longer in use. It does not
  // sync. The destructor does the same.
  void stop() { server_.stop(); }

 private:
  net::Service service_;
  base::MessageServer server_;
};

}  // namespace venti
