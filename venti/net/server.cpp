#include "venti/net/server.h"

#include "venti/net/session.h"

namespace venti {
namespace {

constexpr size_t kConnectionLimit = 1024;

// Beyond one for each processor, so that waiting for the disk leaves none idle.
constexpr size_t kSpareWorkers = 14;

}  // namespace

Server::Server(base::EventLoop& loop, base::Log& log, Store& store, bool read_only)
    : service_{store, log, read_only},
      server_(loop, log, kConnectionLimit, base::processor_count() + kSpareWorkers) {}

base::Address Server::listen(const base::Address& address) {
  return server_.listen(address, [this](base::Connection& connection) {
    return std::make_unique<net::Session>(connection, service_);
  });
}

}  // namespace venti
