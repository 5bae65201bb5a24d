#include "base/net/message_server.h"

#include <algorithm>

namespace base {

// Listeners are made and destroyed outside the lock, in lists of their own: both wait for a loop
// thread, which may itself be waiting for the lock.

MessageServer::MessageServer(EventLoop& loop, Log& log, size_t connection_limit,
                             size_t worker_limit)
    : loop_(loop), log_(log), connection_limit_(connection_limit), workers_(worker_limit) {}

Address MessageServer::listen(const Address& address, ProtocolFactory make_protocol) {
  std::list<Listener> added;
  added.emplace_back(loop_, log_, address,
                     [this, factory = std::move(make_protocol)](Socket socket) {
                       serve(std::move(socket), factory);
                     });
  const std::lock_guard lock(mutex_);
  check_running();
  listeners_.splice(listeners_.end(), added);
  return listeners_.back().address();
}

void MessageServer::stop_listening(const Address& address) {
  std::list<Listener> dropped;
  const std::lock_guard lock(mutex_);
  const auto listener = std::ranges::find(listeners_, address, &Listener::address);
  if (listener == listeners_.end()) {
    fail(ErrorKind::not_found, "not listening on {}", address.to_string());
  }
  dropped.splice(dropped.end(), listeners_, listener);
}

std::vector<Address> MessageServer::addresses() const {
  const std::lock_guard lock(mutex_);
  std::vector<Address> result(listeners_.size());
  std::ranges::transform(listeners_, result.begin(), &Listener::address);
  return result;
}

void MessageServer::serve(Socket socket, const ProtocolFactory& make_protocol) {
  const std::lock_guard lock(mutex_);
  check_running();
  if (connections_.size() >= connection_limit_) {
    fail(ErrorKind::busy, "the server is at its limit of {} connections", connection_limit_);
  }
  connections_.push_front(
      std::make_shared<Connection>(loop_.next_thread(), workers_, buffers_, std::move(socket)));
  connections_.front()->start(make_protocol, [this, position = connections_.begin()] {
    const std::lock_guard finishing(mutex_);
    connections_.erase(position);
    connection_finished_.notify_all();
  });
}

void MessageServer::stop() {
  std::list<Listener> dropped;
  std::unique_lock lock(mutex_);
  stopped_ = true;
  dropped.swap(listeners_);
  lock.unlock();
  dropped.clear();
  lock.lock();
  for (const std::shared_ptr<Connection>& connection : connections_) {
    connection->close();
  }
  connection_finished_.wait(lock, [this] { return connections_.empty(); });
}

void MessageServer::check_running() const {
  if (stopped_) {
    fail(ErrorKind::unavailable, "the server has stopped");
  }
}

}  // namespace base
