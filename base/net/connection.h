#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "base/net/event_loop.h"
#include "base/net/queues.h"
#include "base/net/socket.h"
#include "base/worker_pool.h"

namespace base {

class Connection;

// What a server makes of one client's bytes. Every call comes on the connection's loop thread and
// must not wait. An exception closes the connection.
class Protocol {
 public:
  // Runs once all that it offloaded is done.
  virtual ~Protocol() = default;

  // The size of the message that begins with `start`, or if that is too short to tell, any size
  // that is more than `start` and no more than the message.
  virtual size_t message_size(ByteView start) const = 0;

  // While this is false, messages wait. It may change only when offloaded work is done.
  virtual bool ready() const = 0;

  // The view holds until this returns; see Connection::keep.
  virtual void handle(ByteView message) = 0;

  // Nothing more will be received or sent, so work that has not begun can be skipped.
  virtual void abandon() = 0;
};

using ProtocolFactory = std::function<std::unique_ptr<Protocol>(Connection&)>;

// Carries a protocol's messages over a socket. It sends the replies to all the requests of one read
// together, and stops reading from a client that leaves its replies unread. A client that has
// finished sending still gets them.
//
// `start` and `close` are thread-safe; the rest is for its protocol, on the loop thread.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(LoopThread& thread, WorkerPool& workers, BufferPool& buffers, Socket socket);

  // `finished` runs once the connection has let go of its protocol, socket and buffers.
  void start(const ProtocolFactory& make_protocol, std::function<void()> finished);

  // Hangs up soon, and finishes when offloaded work is done.
  void close();

  // Takes no more messages, and hangs up once everything is answered.
  void close_when_done() { input_ended_ = true; }

  Peer peer() const { return open_->socket.peer(); }

  Buffer take_buffer(size_t size) { return buffers_.take(size); }

  // Makes `part` of the message being handled last as long as the result, and may move it.
  Buffer keep(ByteView& part) { return open_->input.keep(part); }

  // These only queue; the bytes leave after the protocol has returned.
  void send(ByteView bytes) { open_->output.push(bytes); }
  void send(Buffer buffer, size_t size) { open_->output.push(std::move(buffer), size); }

  // Runs `work`, which may wait but not throw, on a worker, and then `done` on the loop thread.
  void offload(std::function<void()> work, std::function<void()> done);

  // The result, which is thread-safe, has `step` run on the loop thread unless it is too late. It
  // must go with the protocol.
  std::function<void()> waker(std::function<void()> step);

 private:
  // What a connection holds until it has finished.
  struct Open {
    Socket socket;
    ReceiveQueue input;
    SendQueue output;
    std::unique_ptr<Protocol> protocol{};
  };

  void post(std::function<void()> step);
  void advance(const std::function<void()>& step);
  void on_event(Watch::Event event);
  void receive();
  void exchange_messages();
  bool handle_next_message();
  bool output_is_full() const;
  void hang_up();
  void finish();

  LoopThread& thread_;
  WorkerPool& workers_;
  BufferPool& buffers_;
  std::optional<Open> open_;
  std::optional<Watch> watch_;
  std::function<void()> finished_;
  size_t wanted_bytes_ = 0;
  size_t offloaded_ = 0;
  bool input_ended_ = false;
  bool hung_up_ = false;
};

}  // namespace base
