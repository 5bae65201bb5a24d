#include "base/net/event_loop.h"

#include <poll.h>

#include <array>
#include <future>
#include <thread>
#include <utility>

// Asio's own lock orders every handler here, and ThreadSanitizer cannot compile its extra fences.
#define BOOST_ASIO_DISABLE_FENCED_BLOCK

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>

#include "base/brief_poll.h"
#include "base/error.h"

namespace base {

namespace asio = boost::asio;

// A context for each thread, since threads that share one hand events to each other.
struct LoopThread::State {
  asio::io_context context{1};
  // Makes Asio open its own descriptors now, rather than when the process may have none left.
  asio::steady_timer first_user{context};
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  int offloaded = 0;
  std::thread thread{[this] { run(); }};

  void run() {
    BriefPoll poll;
    while (!context.stopped()) {
      if (offloaded > 0 || !poll([this] { return context.poll() > 0; })) {
        context.run_one();
      }
    }
  }
};

LoopThread::LoopThread() : state_(std::make_unique<State>()) {}

LoopThread::~LoopThread() {
  state_->work.reset();
  state_->thread.join();
}

void LoopThread::post(std::function<void()> task) {
  asio::post(state_->context, std::move(task));
}

void LoopThread::count_offloaded(int change) {
  state_->offloaded += change;
}

void LoopThread::run(const std::function<void()>& task) {
  if (std::this_thread::get_id() == state_->thread.get_id()) {
    task();
    return;
  }
  std::packaged_task<void()> packaged([&task] { task(); });
  std::future<void> done = packaged.get_future();
  asio::post(state_->context, [owned = std::move(packaged)]() mutable { owned(); });
  done.get();
}

EventLoop::EventLoop(size_t thread_count) : threads_(thread_count) {
  invariant(thread_count > 0, "an event loop has a thread");
}

LoopThread& EventLoop::next_thread() {
  return threads_[next_thread_++ % threads_.size()];
}

// Outlives its watch for as long as Asio holds a handler.
class Watch::State : public std::enable_shared_from_this<State> {
 public:
  State(asio::io_context& context, int descriptor, std::function<void(Event)> callback)
      : descriptor_(context, descriptor), timer_(context), callback_(std::move(callback)) {}

  void await_descriptor(Event event, asio::posix::descriptor_base::wait_type type) {
    if (!std::exchange(awaited(event), true)) {
      descriptor_.async_wait(type, Handler{shared_from_this(), event});
    }
  }

  void await_time(std::chrono::milliseconds delay) {
    if (!std::exchange(awaited(Event::time_passed), true)) {
      timer_.expires_after(delay);
      timer_.async_wait(Handler{shared_from_this(), Event::time_passed});
    }
  }

  void cancel() {
    descriptor_.release();
    boost::system::error_code ignored;
    timer_.cancel(ignored);
  }

 private:
  struct Handler {
    std::shared_ptr<State> state;
    Event event;

    // The owner learns of an error from its next system call.
    void operator()(const boost::system::error_code& /*error*/) const {
      state->awaited(event) = false;
      if (state->descriptor_.is_open()) {
        state->callback_(event);
      }
    }
  };

  bool& awaited(Event event) { return awaited_[static_cast<size_t>(event)]; }

  asio::posix::stream_descriptor descriptor_;
  asio::steady_timer timer_;
  std::function<void(Event)> callback_;
  std::array<bool, 3> awaited_{};
};

Watch::Watch(LoopThread& thread, int descriptor, std::function<void(Event)> callback)
    : state_(std::make_shared<State>(thread.state_->context, descriptor, std::move(callback))) {}

Watch::~Watch() {
  state_->cancel();
}

void Watch::await_readable() {
  state_->await_descriptor(Event::readable, asio::posix::descriptor_base::wait_read);
}

void Watch::await_writable() {
  state_->await_descriptor(Event::writable, asio::posix::descriptor_base::wait_write);
}

void Watch::await_time(std::chrono::milliseconds delay) {
  state_->await_time(delay);
}

struct SocketWaiter::State {
  asio::io_context context{1};
  asio::executor_work_guard<asio::io_context::executor_type> work{context.get_executor()};
  asio::posix::stream_descriptor socket{context};
  std::atomic<bool> cancelled = false;
  int happened = 0;

  void watch(int event, asio::posix::descriptor_base::wait_type type) {
    socket.async_wait(type, [this, event](const boost::system::error_code& error) {
      happened |= error == asio::error::operation_aborted ? 0 : event;
    });
  }
};

SocketWaiter::SocketWaiter() : state_(std::make_unique<State>()) {}

SocketWaiter::~SocketWaiter() = default;

void SocketWaiter::wake() {
  asio::post(state_->context, [] {});
}

void SocketWaiter::cancel() {
  state_->cancelled = true;
  wake();
}

int SocketWaiter::await(int descriptor, int events, std::optional<Deadline> deadline) {
  if (state_->cancelled) {
    fail(ErrorKind::unavailable, "the wait was cancelled");
  }
  state_->socket.assign(descriptor);
  if ((events & POLLIN) != 0) {
    state_->watch(POLLIN, asio::posix::descriptor_base::wait_read);
  }
  if ((events & POLLOUT) != 0) {
    state_->watch(POLLOUT, asio::posix::descriptor_base::wait_write);
  }
  state_->context.run_one_until(deadline.value_or(Deadline::max()));
  state_->socket.release();
  state_->context.poll();
  return std::exchange(state_->happened, 0);
}

}  // namespace base
