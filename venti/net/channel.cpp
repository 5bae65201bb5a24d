#include "venti/net/channel.h"

#include <algorithm>

namespace venti::net {
namespace {

using std::chrono::milliseconds;

// Between dials. A new call cuts a pause down to the shortest.
constexpr milliseconds kShortestPause{10};
constexpr milliseconds kLongestPause{500};

// How long a call waits for a dial when the server is known to be down.
constexpr milliseconds kProbeTime{500};

// Counts a caller for as long as it waits.
class Waiter {
 public:
  explicit Waiter(size_t& count) : count_(count) { ++count_; }
  Waiter(const Waiter&) = delete;
  Waiter& operator=(const Waiter&) = delete;
  ~Waiter() { --count_; }

 private:
  size_t& count_;
};

}  // namespace

Channel::Channel(base::Address address, base::Log& log, RemoteStoreOptions options)
    : address_(std::move(address)),
      server_(address_.to_string()),
      log_(log),
      options_(options),
      writes_(options.unsynced_limit_bytes),
      pipeline_(server_, writes_),
      thread_([this] { run(); }) {}

void Channel::cancel() {
  const base::Lock lock(mutex_);
  cancelled_ = true;
  socket_waiter_.cancel();
  needed_.notify_all();
  progressed_.notify_all();
}

void Channel::check_not_cancelled() const {
  if (cancelled_) {
    base::fail(base::ErrorKind::unavailable, "the connection to the Venti at {} is closed",
               server_);
  }
}

void Channel::await(const std::function<bool()>& done) {
  await_with(options_.patience, done);
}

void Channel::await_link() {
  await_with(milliseconds(0), [this]() REQUIRES(mutex_) { return linked_; });
}

void Channel::await_with(milliseconds patience, const std::function<bool()>& done) {
  if (done()) {
    return;
  }
  const Waiter waiter(waiters_);
  const Deadline began = Deadline::clock::now();
  has_new_waiter_ = true;
  needed_.notify_one();
  socket_waiter_.wake();
  while (!done()) {
    check_not_cancelled();
    if (!outage_) {
      progressed_.wait(mutex_);
      continue;
    }
    const Deadline patience_ends = outage_->began + patience;
    const Deadline last_chance = std::max(patience_ends, began + kProbeTime);
    const bool tried_in_vain = outage_->last_failure >= std::max(patience_ends, began);
    if (tried_in_vain || (!linked_ && Deadline::clock::now() >= last_chance)) {
      base::fail(base::ErrorKind::unavailable, "Venti is unavailable: {}", outage_->reason);
    }
    if (linked_) {
      progressed_.wait(mutex_);
    } else {
      progressed_.wait_until(mutex_, last_chance);
    }
  }
}

void Channel::run() {
  while (await_need_to_dial()) {
    try {
      Link link(address_, socket_waiter_, Deadline::clock::now() + options_.dial_timeout);
      reachable_ = true;
      drive(link);
    } catch (const std::exception& error) {
      const std::string reason = error.what();
      const bool names_server = reason.find(server_) != std::string::npos;
      note_failure(names_server ? reason : server_ + ": " + reason);
    }
  }
}

// False once cancelled.
bool Channel::await_need_to_dial() {
  const base::Lock lock(mutex_);
  while (!cancelled_ && waiters_ <= 0) {
    needed_.wait(mutex_);
  }
  if (outage_) {
    const Deadline failed = outage_->last_failure;
    const Deadline pause_ends = failed + outage_->pause;
    while (!cancelled_ &&
           needed_.wait_until(mutex_, has_new_waiter_ ? failed + kShortestPause : pause_ends)) {
    }
  }
  has_new_waiter_ = false;
  return !cancelled_;
}

void Channel::drive(Link& link) {
  std::optional<Deadline> deadline;
  while (true) {
    base::Lock lock(mutex_);
    check_not_cancelled();
    const bool heard = exchange(link);
    if (pipeline_.is_idle()) {
      deadline.reset();
    } else if (heard || !deadline) {
      deadline = Deadline::clock::now() + options_.silence_timeout;
    }
    lock.unlock();
    link.transfer(deadline);
  }
}

// Takes replies and queues requests. Says whether there was a reply.
bool Channel::exchange(Link& link) {
  const bool heard = link.take_replies([this](const Reply& reply) REQUIRES(mutex_) {
    if (pipeline_.take(reply) && outage_) {
      outage_.reset();
      log_.info(fmt::format("the Venti at {} answers again", server_));
    }
  });
  bool changed = !std::exchange(linked_, true) || heard;
  while (link.has_room()) {
    const std::optional<Request> request = pipeline_.next_request();
    if (!request) {
      break;
    }
    link.queue(*request);
    changed = changed || request->type == RequestType::write;
  }
  if (changed) {
    progressed_.notify_all();
  }
  return heard;
}

void Channel::note_failure(const std::string& reason) {
  const base::Lock lock(mutex_);
  disconnects_ += std::exchange(linked_, false) ? 1 : 0;
  pipeline_.rewind();
  if (cancelled_ || (waiters_ == 0 && !outage_)) {
    return;
  }
  reachable_ = false;
  const Deadline now = Deadline::clock::now();
  if (!outage_) {
    outage_ = Outage{now};
    log_.warning(reason);
  }
  outage_->last_failure = now;
  outage_->pause = std::clamp(2 * outage_->pause, kShortestPause, kLongestPause);
  outage_->reason = reason;
  progressed_.notify_all();
}

}  // namespace venti::net
