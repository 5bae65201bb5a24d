#include "tests/support/proxy.h"

#include <deque>
#include <thread>

namespace tests {

// One connection, with a thread for each stage.
class Proxy::Relay {
 public:
  Relay(Proxy& proxy, base::Socket client)
      : proxy_(proxy), client_(std::move(client)), server_(base::dial(proxy.server_)) {}

  // Under the proxy's lock.
  void hang_up() {
    is_cut_ = true;
    client_.shut_down();
    server_.shut_down();
    proxy_.changed_.notify_all();
  }

 private:
  using Clock = std::chrono::steady_clock;

  struct Piece {
    Clock::time_point due;
    base::Bytes bytes;  // Empty at the end.
  };

  // Empty once the connection has ended, in whatever way.
  static base::Bytes receive(const base::Socket& socket) {
    base::Bytes bytes(64 * base::kKiB);
    size_t count = 0;
    error_kind([&] { count = socket.receive(bytes); });
    bytes.resize(count);
    return bytes;
  }

  static bool pass_on(const base::Bytes& bytes, const base::Socket& socket) {
    return !bytes.empty() && !error_kind([&] { socket.send(bytes); });
  }

  void forward_requests() {
    base::Bytes bytes;
    do {
      bytes = receive(client_);
      proxy_.request_bytes_ += bytes.size();
    } while (pass_on(bytes, server_));
    server_.finish_sending();
  }

  void collect_replies() {
    for (bool ended = false; !ended;) {
      base::Bytes bytes = receive(server_);
      ended = bytes.empty();
      const std::lock_guard lock(proxy_.mutex_);
      replies_.push_back({Clock::now() + proxy_.round_trip_, std::move(bytes)});
      proxy_.changed_.notify_all();
    }
  }

  base::Bytes next_due_reply() {
    std::unique_lock lock(proxy_.mutex_);
    proxy_.changed_.wait(lock,
                         [this] { return is_cut_ || (!replies_.empty() && !proxy_.is_stalling_); });
    if (is_cut_) {
      return {};
    }
    Piece piece = std::move(replies_.front());
    replies_.pop_front();
    lock.unlock();
    std::this_thread::sleep_until(piece.due);
    return std::move(piece.bytes);
  }

  void deliver_replies() {
    while (pass_on(next_due_reply(), client_)) {
    }
    client_.shut_down();
  }

  Proxy& proxy_;
  base::Socket client_;
  base::Socket server_;
  std::deque<Piece> replies_;
  bool is_cut_ = false;
  std::jthread forwarder_{[this] { forward_requests(); }};
  std::jthread collector_{[this] { collect_replies(); }};
  std::jthread deliverer_{[this] { deliver_replies(); }};
};

Proxy::Proxy(base::Address server, std::chrono::milliseconds round_trip)
    : server_(std::move(server)), round_trip_(round_trip) {
  listener_.emplace(loop_, log_, base::Address::tcp("127.0.0.1", 0),
                    [this](base::Socket client) { accept(std::move(client)); });
}

Proxy::~Proxy() {
  listener_.reset();
  drop_connections();
  relays_.clear();
}

void Proxy::accept(base::Socket client) {
  const std::lock_guard lock(mutex_);
  if (!down_) {
    relays_.push_back(std::make_unique<Relay>(*this, std::move(client)));
  }
}

void Proxy::stall_replies(bool stalls) {
  const std::lock_guard lock(mutex_);
  is_stalling_ = stalls;
  changed_.notify_all();
}

void Proxy::drop_connections() {
  const std::lock_guard lock(mutex_);
  for (const std::unique_ptr<Relay>& relay : relays_) {
    relay->hang_up();
  }
}

void Proxy::set_down(bool down) {
  std::unique_lock lock(mutex_);
  down_ = down;
  lock.unlock();
  if (down) {
    drop_connections();
  }
}

size_t Proxy::connection_count() const {
  const std::lock_guard lock(mutex_);
  return relays_.size();
}

}  // namespace tests
