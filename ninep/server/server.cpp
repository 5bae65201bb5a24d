#include "ninep/server/server.h"

#include "ninep/server/dispatcher.h"

namespace ninep {

Server::Server(base::EventLoop& loop, base::Log& log, const Limits& limits)
    : limits_(limits), server_(loop, log, limits.connections, limits.workers) {}

base::Address Server::listen(const base::Address& address, std::shared_ptr<Service> service) {
  return server_.listen(address, protocol_for(std::move(service)));
}

void Server::serve(base::Socket socket, std::shared_ptr<Service> service) {
  server_.serve(std::move(socket), protocol_for(std::move(service)));
}

base::ProtocolFactory Server::protocol_for(std::shared_ptr<Service> service) const {
  return [served = std::move(service), limits = limits_](base::Connection& connection) {
    return std::make_unique<Dispatcher>(connection, served, limits);
  };
}

}  // namespace ninep
