#include "ninep/server/server.h"

#include "ninep/server/dispatcher.h"
#include "ninep/server/local_channel.h"

namespace ninep {

Server::Server(base::EventLoop& loop, base::Log& log, const Limits& limits,
               std::shared_ptr<ChangeFeed> changes)
    : limits_(limits),
      log_(log),
      locks_(std::make_shared<LockTable>()),
      changes_(std::move(changes)),
      server_(loop, log, limits.connections, limits.workers) {}

base::Address Server::listen(const base::Address& address, ServiceFactory service,
                             ListenOptions options) {
  return server_.listen(address, protocol_for(std::move(service), options));
}

void Server::serve(base::Socket socket, ServiceFactory service, ListenOptions options) {
  server_.serve(std::move(socket), protocol_for(std::move(service), options));
}

std::shared_ptr<Channel> Server::connect_locally(std::shared_ptr<Service> service) {
  return std::make_shared<LocalChannel>(std::move(service), limits_, locks_, changes_, monitor_,
                                        log_);
}

base::ProtocolFactory Server::protocol_for(ServiceFactory service, ListenOptions options) {
  return [this, make_service = std::move(service), options](base::Connection& connection) {
    return std::make_unique<Dispatcher>(connection, make_service(connection.peer()), limits_,
                                        options, locks_, changes_, monitor_, log_);
  };
}

void Server::set_worker_limit(size_t limit) {
  monitor_.worker_limit = limit;
  server_.set_worker_limit(limit);
}

}  // namespace ninep
