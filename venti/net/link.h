#pragma once

#include <functional>

#include "base/net/queues.h"
#include "venti/net/codec.h"
#include "venti/net/dial.h"

namespace venti::net {

// A client's connection to a server. Once a call has thrown, it is of no more use. Not thread-safe.
class Link {
 public:
  // Dials and says hello.
  Link(const base::Address& address, base::SocketWaiter& waiter, Deadline deadline);

  // Whether to queue more now. A short queue lets a late read pass waiting writes.
  bool has_room() const;
  void queue(const Request& request);

  // Sends and receives what it can, waiting first unless there was something to send. It returns
  // early if the waiter is woken, and throws `unavailable` if `deadline` passes in silence.
  void transfer(std::optional<Deadline> deadline);

  // Passes on each reply that has arrived, and says whether there was one.
  bool take_replies(const std::function<void(const Reply&)>& take);

 private:
  void shake_hands(Deadline deadline);
  void expect_greeting(Deadline deadline);
  void say_hello(Deadline deadline);

  base::SocketWaiter& socket_waiter_;
  base::Socket socket_;
  base::BufferPool buffers_;
  base::ReceiveQueue input_{buffers_};
  base::Bytes output_;
};

}  // namespace venti::net
