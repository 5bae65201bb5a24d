#include "base/net/message_server.h"

namespace base {

MessageServer::MessageServer(EventLoop& loop, Log& log, size_t connection_limit,
                             size_t worker_limit)
    : loop_(loop),
      connection_limit_(connection_limit),
      workers_(worker_limit),
      listeners_(loop, log) {}

Address MessageServer::listen(const Address& address, ProtocolFactory make_protocol) {
  return listeners_.add(address, [this, factory = std::move(make_protocol)](Socket socket) {
    serve(std::move(socket), factory);
  });
}

void MessageServer::stop_listening(const Address& address) {
  if (!listeners_.remove(address)) {
    fail(ErrorKind::not_found, "not listening on {}", address.to_string());
  }
}

void MessageServer::serve(Socket socket, const ProtocolFactory& make_protocol) {
  const Lock lock(mutex_);
  if (stopped_) {
    fail(ErrorKind::unavailable, "the server has stopped");
  }
  if (connections_.size() >= connection_limit_) {
    fail(ErrorKind::busy, "the server is at its limit of {} connections", connection_limit_);
  }
  connections_.push_front(
      std::make_shared<Connection>(loop_.next_thread(), workers_, buffers_, std::move(socket)));
  connections_.front()->start(make_protocol, [this, position = connections_.begin()] {
    const Lock finishing(mutex_);
    connections_.erase(position);
    connection_finished_.notify_all();
  });
}

void MessageServer::hang_up() {
  listeners_.close();
  const Lock lock(mutex_);
  stopped_ = true;
  for (const std::shared_ptr<Connection>& connection : connections_) {
    connection->close();
  }
}

void MessageServer::stop() {
  hang_up();
  const Lock lock(mutex_);
  while (!connections_.empty()) {
    connection_finished_.wait(mutex_);
  }
}

}  // namespace base
