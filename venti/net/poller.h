#pragma once

#include <atomic>
#include <chrono>
#include <optional>

#include "base/net/socket.h"

namespace venti::net {

using Deadline = std::chrono::steady_clock::time_point;

// Lets one thread wait on sockets in a way that others can interrupt.
class Poller {
 public:
  Poller();

  // For any thread. `wake` ends the present or next `await`; after `cancel`, every one throws.
  void wake() const;
  void cancel();

  // Waits for any of poll(2)'s `events`, the deadline or a wake. Returns the events that came.
  int await(int descriptor, int events, std::optional<Deadline> deadline) const;

  // As base::dial, but it gives up at `deadline`. Looking up a name cannot be interrupted.
  base::Socket dial(const base::Address& address, Deadline deadline) const;

 private:
  int await_connection(const base::Descriptor& socket, Deadline deadline) const;

  base::Descriptor event_;
  std::atomic<bool> cancelled_ = false;
};

}  // namespace venti::net
