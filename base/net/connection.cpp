#include "base/net/connection.h"

#include <utility>

namespace base {
namespace {

// No request is taken while replies hold this much. It also bounds one connection's turn.
constexpr size_t kFullOutputBytes = 256 * kKiB;

}  // namespace

Connection::Connection(LoopThread& thread, WorkerPool& workers, BufferPool& buffers, Socket socket)
    : thread_(thread),
      workers_(workers),
      buffers_(buffers),
      open_(Open{std::move(socket), ReceiveQueue(buffers), SendQueue(buffers)}) {}

void Connection::start(const ProtocolFactory& make_protocol, std::function<void()> finished) {
  finished_ = std::move(finished);
  post([this, make_protocol] {
    open_->protocol = make_protocol(*this);
    watch_.emplace(thread_, open_->socket.descriptor(),
                   [this](Watch::Event event) { on_event(event); });
  });
}

void Connection::close() {
  post([this] { hang_up(); });
}

void Connection::offload(std::function<void()> work, std::function<void()> done) {
  struct Job {
    std::function<void()> work;
    std::function<void()> done;
  };
  ++offloaded_;
  thread_.count_offloaded(1);
  workers_.submit([this, job = std::make_shared<Job>(Job{std::move(work), std::move(done)})] {
    job->work();
    post([this, job] {
      --offloaded_;
      thread_.count_offloaded(-1);
      // What they hold, such as buffers, must be let go before the server can end.
      std::exchange(*job, {}).done();
    });
  });
}

std::function<void()> Connection::waker(std::function<void()> step) {
  return [this, owned = std::move(step)] { post(owned); };
}

void Connection::post(std::function<void()> step) {
  thread_.post([self = shared_from_this(), owned = std::move(step)] { self->advance(owned); });
}

void Connection::on_event(Watch::Event event) {
  const std::shared_ptr<Connection> self = shared_from_this();
  advance([this, event] {
    if (event == Watch::Event::readable) {
      receive();
    }
  });
}

void Connection::receive() {
  // Another step may have brought in the whole message meanwhile.
  if (!input_ended_ && open_->input.bytes().size() < wanted_bytes_) {
    input_ended_ = !open_->input.receive(open_->socket, wanted_bytes_);
  }
}

// Everything that happens to a connection passes through here.
void Connection::advance(const std::function<void()>& step) {
  if (!open_) {
    return;
  }
  try {
    step();
    if (!hung_up_) {
      exchange_messages();
    }
  } catch (const std::exception&) {
    // The client has gone or has broken the framing. Either way it cannot be told.
    hang_up();
  }
  if (hung_up_ && offloaded_ == 0) {
    finish();
  }
}

void Connection::exchange_messages() {
  if (output_is_full()) {
    open_->output.send(open_->socket);
  }
  bool starved = false;
  while (!starved && !output_is_full() && open_->protocol->ready()) {
    starved = !handle_next_message();
  }
  const bool must_yield = output_is_full();
  open_->output.send(open_->socket);
  if (must_yield || !open_->output.empty()) {
    watch_->await_writable();
  }
  if (starved && !input_ended_ && open_->socket.has_buffered_input()) {
    post([this] { receive(); });
  } else if (starved && !input_ended_) {
    watch_->await_readable();
  } else if (starved && offloaded_ == 0 && open_->output.empty()) {
    hang_up();
  }
}

bool Connection::handle_next_message() {
  const ByteView bytes = open_->input.bytes();
  const size_t size = open_->protocol->message_size(bytes);
  if (size > bytes.size()) {
    wanted_bytes_ = size;
    return false;
  }
  open_->protocol->handle(bytes.first(size));
  open_->input.consume(size);
  wanted_bytes_ = 0;
  return true;
}

bool Connection::output_is_full() const {
  return open_->output.memory_bytes() >= kFullOutputBytes;
}

void Connection::hang_up() {
  hung_up_ = true;
  watch_.reset();
  open_->socket.shut_down();
  if (open_->protocol) {
    open_->protocol->abandon();
  }
}

void Connection::finish() {
  open_.reset();
  finished_();
}

}  // namespace base
