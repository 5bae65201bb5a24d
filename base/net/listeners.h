#pragma once

#include <list>
#include <vector>

#include "base/mutex.h"
#include "base/net/listener.h"

namespace base {

// The addresses that one server listens on.
//
// Thread-safe, but it waits for the loop's threads: call it from none of them, and with no lock
// that an `accepted` takes.
class Listeners {
 public:
  Listeners(EventLoop& loop, Log& log) : loop_(loop), log_(log) {}

  // Returns the address as bound. See Listener.
  Address add(const Address& address, std::function<void(Socket)> accepted);

  // Takes an address as bound. False if it is not among them.
  bool remove(const Address& address);

  std::vector<Address> addresses() const;

  // Removes them all. From then on `add` throws `unavailable`.
  void close();

 private:
  EventLoop& loop_;
  Log& log_;

  mutable Mutex mutex_;
  std::list<Listener> listeners_ GUARDED_BY(mutex_);
  bool closed_ GUARDED_BY(mutex_) = false;
};

}  // namespace base
