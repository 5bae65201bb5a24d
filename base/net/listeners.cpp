#include "base/net/listeners.h"

#include <algorithm>

namespace base {

// Listeners are made and destroyed outside the lock, in lists of their own: both wait for a loop
// thread, which may itself be waiting for the lock.

Address Listeners::add(const Address& address, std::function<void(Socket)> accepted) {
  std::list<Listener> added;
  added.emplace_back(loop_, log_, address, std::move(accepted));
  const Lock lock(mutex_);
  if (closed_) {
    fail(ErrorKind::unavailable, "the server has stopped");
  }
  listeners_.splice(listeners_.end(), added);
  return listeners_.back().address();
}

bool Listeners::remove(const Address& address) {
  std::list<Listener> dropped;
  const Lock lock(mutex_);
  const auto listener = std::ranges::find(listeners_, address, &Listener::address);
  if (listener == listeners_.end()) {
    return false;
  }
  dropped.splice(dropped.end(), listeners_, listener);
  return true;
}

std::vector<Address> Listeners::addresses() const {
  const Lock lock(mutex_);
  std::vector<Address> result(listeners_.size());
  std::ranges::transform(listeners_, result.begin(), &Listener::address);
  return result;
}

void Listeners::close() {
  std::list<Listener> dropped;
  const Lock lock(mutex_);
  closed_ = true;
  dropped.swap(listeners_);
}

}  // namespace base
