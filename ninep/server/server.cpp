#include "ninep/server/server.h"

#include "ninep/server/dispatcher.h"

namespace ninep {

Server::Server(base::EventLoop& loop, base::Log& log, const Limits& limits)
    : limits_(limits),
      log_(log),
      locks_(std::make_shared<LockTable>()),
      server_(loop, log, limits.connections, limits.workers) {}

base::Address Server::listen(const base::Address& address, std::shared_ptr<Service> service,
                             ListenOptions options) {
  return server_.listen(address, protocol_for(std::move(service), options));
}

void Server::serve(base::Socket socket, std::shared_ptr<Service> service, ListenOptions options) {
  server_.serve(std::move(socket), protocol_for(std::move(service), options));
}

base::ProtocolFactory Server::protocol_for(std::shared_ptr<Service> service,
                                           ListenOptions options) const {
  return [served = std::move(service), limits = limits_, options, locks = locks_,
          &log = log_](base::Connection& connection) {
    return std::make_unique<Dispatcher>(connection, served, limits, options, locks, log);
  };
}

}  // namespace ninep
