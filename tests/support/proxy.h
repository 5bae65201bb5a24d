#pragma once

#include <chrono>
#include <condition_variable>
#include <list>
#include <memory>
#include <mutex>
#include <optional>

#include "base/net/listener.h"
#include "tests/support/testing.h"

namespace tests {

// A slow and unreliable link to a server, on a loopback port of its own. Thread-safe.
class Proxy {
 public:
  // What the server sends arrives `round_trip` late, with no limit on bandwidth.
  explicit Proxy(base::Address server, std::chrono::milliseconds round_trip = {});
  ~Proxy();

  const base::Address& address() const { return listener_->address(); }

  // While replies are held, requests still pass. So `request_bytes` shows how many a client sends
  // in one round trip.
  void stall_replies(bool stalls);

  // Cuts every connection, and loses the replies on their way.
  void drop_connections();

  // While it is down, it cuts every connection, new ones too.
  void set_down(bool down);

  // So far, over all connections.
  uint64_t request_bytes() const { return request_bytes_; }
  size_t connection_count() const;

 private:
  class Relay;

  void accept(base::Socket client);

  const base::Address server_;
  const std::chrono::milliseconds round_trip_;
  std::atomic<uint64_t> request_bytes_ = 0;

  // Covers the relays' queues too.
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  bool is_stalling_ = false;
  bool down_ = false;
  std::list<std::unique_ptr<Relay>> relays_;

  RecordingLog log_;
  base::EventLoop loop_{1};
  std::optional<base::Listener> listener_;
};

}  // namespace tests
