#pragma once

#include <atomic>
#include <chrono>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace base {

// One thread that runs tasks and the callbacks of its watches, which must neither wait nor throw.
// Whatever lives on one such thread needs no lock. Thread-safe.
class LoopThread {
 public:
  LoopThread();

  // Runs the tasks already posted. Its watches must be gone.
  ~LoopThread();

  void post(std::function<void()> task);

  // Returns once `task` has run on this thread, which may be the caller's.
  void run(const std::function<void()>& task);

  // For this thread alone. While workers run for it, it leaves the processors to them rather than
  // polling for its next event.
  void count_offloaded(int change);

 private:
  friend class Watch;
  struct State;

  std::unique_ptr<State> state_;
};

// The threads that serve sockets. They sleep until something happens. Thread-safe.
class EventLoop {
 public:
  explicit EventLoop(size_t thread_count);

  // Each in turn.
  LoopThread& next_thread();

 private:
  std::vector<LoopThread> threads_;
  std::atomic<size_t> next_thread_ = 0;
};

// Calls back when a descriptor is ready, once for each time that it is asked to. Asking again
// meanwhile does nothing.
//
// Any thread may make one. Only its loop thread may use or destroy it, also from a callback; no
// callback runs after that.
class Watch {
 public:
  enum class Event { readable, writable, time_passed };

  // The descriptor stays its owner's, and stops blocking.
  Watch(LoopThread& thread, int descriptor, std::function<void(Event)> callback);
  Watch(const Watch&) = delete;
  Watch& operator=(const Watch&) = delete;
  ~Watch();

  void await_readable();
  void await_writable();
  void await_time(std::chrono::milliseconds delay);

 private:
  class State;

  std::shared_ptr<State> state_;
};

// Lets a thread of its own wait for a socket, in a way that others can interrupt.
class SocketWaiter {
 public:
  using Deadline = std::chrono::steady_clock::time_point;

  SocketWaiter();
  ~SocketWaiter();

  // For any thread. `wake` ends the present or next `await`; after `cancel`, every one throws.
  void wake();
  void cancel();

  // Waits for POLLIN or POLLOUT, the deadline or a wake. Returns the events that came. The
  // descriptor stops blocking.
  int await(int descriptor, int events, std::optional<Deadline> deadline);

 private:
  struct State;

  std::unique_ptr<State> state_;
};

}  // namespace base
