#pragma once

#include <memory>
#include <vector>

#include "base/net/message_server.h"
#include "ninep/file.h"
#include "ninep/server/change_feed.h"
#include "ninep/server/limits.h"
#include "ninep/server/listen_options.h"
#include "ninep/server/monitor.h"

namespace ninep {

class Channel;
class LockTable;

// Makes the service for one connection. It must not wait.
using ServiceFactory = std::function<std::shared_ptr<Service>(const base::Peer&)>;

// Serves 9P2000 and 9P2000.L, as each client asks. A request is first tried with Wait::no on the
// thread that read it, and moves to a worker only if it would wait. Requests in flight together may
// take effect in any order.
//
// Thread-safe, but not to be called from a File or a Service. The loop and the log must outlive
// it. Destruction stops it.
class Server {
 public:
  // For mounts to stay right, whoever serves the files must tell `changes` of every change to them.
  Server(base::EventLoop& loop, base::Log& log, const Limits& limits = {},
         std::shared_ptr<ChangeFeed> changes = std::make_shared<ChangeFeed>());

  // Returns the address as bound, so with the port that was picked for 0.
  base::Address listen(const base::Address& address, ServiceFactory service,
                       ListenOptions options = {});

  // Takes an address as bound, or throws `not_found`. Its clients stay connected.
  void stop_listening(const base::Address& address) { server_.stop_listening(address); }

  std::vector<base::Address> addresses() const { return server_.addresses(); }

  // Serves a socket that is already connected, such as one end of base::connected_pair().
  void serve(base::Socket socket, ServiceFactory service, ListenOptions options = {});

  // For a client in this process. It must be gone before `stop`.
  std::shared_ptr<Channel> connect_locally(std::shared_ptr<Service> service);

  Monitor& monitor() { return monitor_; }
  void set_worker_limit(size_t limit);

  // Hangs up on everyone for good.
  void hang_up() { server_.hang_up(); }

  // The same, and it returns once no call on a file is running and every file has
  // been let go of.
  void stop() { server_.stop(); }

 private:
  base::ProtocolFactory protocol_for(ServiceFactory service, ListenOptions options);

  const Limits limits_;
  base::Log& log_;
  const std::shared_ptr<LockTable> locks_;
  const std::shared_ptr<ChangeFeed> changes_;
  Monitor monitor_{limits_};
  base::MessageServer server_;
};

}  // namespace ninep
