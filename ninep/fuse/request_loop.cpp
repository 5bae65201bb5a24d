#include "ninep/fuse/request_loop.h"

#include <poll.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>

#include "base/at_end.h"
#include "base/error.h"
#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {
namespace {

// Beyond this, requests wait in the kernel, where their callers can still be killed.
constexpr size_t kMostThreads = 4096;
constexpr size_t kLeastIdleThreads = 2;

}  // namespace

RequestLoop::RequestLoop(fuse_session& session)
    : session_(session),
      ended_(::eventfd(0, EFD_CLOEXEC)),
      turn_(fuse_session_fd(&session), ended_.get()) {
  if (::fcntl(fuse_session_fd(&session_), F_SETFL, O_NONBLOCK) != 0) {
    base::fail_system("cannot watch", "/dev/fuse");
  }
  const base::Lock lock(mutex_);
  start_thread();
}

void RequestLoop::start_thread() {
  threads_.emplace_back([this] { serve(); });
  ++idle_;
}

void RequestLoop::serve() {
  fuse_buf buffer{};
  const base::AtEnd free_buffer([&buffer] { std::free(buffer.mem); });
  base::BriefPoll poll;
  while (true) {
    const Turn::Outcome outcome = turn_.await();
    if (outcome == Turn::Outcome::idle && try_retire()) {
      return;
    }
    if (outcome == Turn::Outcome::ended ||
        (outcome == Turn::Outcome::taken && !take_requests(buffer, poll))) {
      break;
    }
  }
  ::eventfd_write(ended_.get(), 1);
}

// For as long as this thread has the turn. Returns false once the session has ended.
bool RequestLoop::take_requests(fuse_buf& buffer, base::BriefPoll& poll) {
  int size = 0;
  const auto receive = [&] {
    size = fuse_session_receive_buf(&session_, &buffer);
    return size != -EAGAIN && size != -EINTR;
  };
  for (bool has_come = receive(); has_come; has_come = poll(receive)) {
    if (size <= 0 || is_stopped_) {
      return false;
    }
    const base::ByteView request(static_cast<const uint8_t*>(buffer.mem), size);
    const uint64_t number = turn_.begin(request, poll.is_due());
    process(buffer);
    if (!turn_.is_still_held(number)) {
      return true;
    }
  }
  turn_.pass_on();
  return true;
}

void RequestLoop::process(const fuse_buf& request) {
  const base::Lock lock(mutex_);
  --idle_;
  try {
    if (idle_ == 0 && !is_stopped_ && threads_.size() < kMostThreads) {
      start_thread();
    }
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the host's limit is ours too.
  }
  {
    const base::Unlocked unlocked(mutex_);
    fuse_session_process_buf(&session_, &request);
  }
  ++idle_;
}

// Each thread that retires joins the one before it.
bool RequestLoop::try_retire() {
  std::list<std::jthread> earlier;
  const base::Lock lock(mutex_);
  if (idle_ <= kLeastIdleThreads || is_stopped_) {
    return false;
  }
  --idle_;
  earlier.swap(retired_);
  const auto own = std::ranges::find(threads_, std::this_thread::get_id(), &std::jthread::get_id);
  retired_.splice(retired_.end(), threads_, own);
  return true;
}

void RequestLoop::wait() const {
  pollfd ended{ended_.get(), POLLIN, 0};
  TEMP_FAILURE_RETRY(::poll(&ended, 1, -1));
}

void RequestLoop::stop() {
  ::eventfd_write(ended_.get(), 1);
  std::list<std::jthread> ending;
  const base::Lock lock(mutex_);
  is_stopped_ = true;
  ending.splice(ending.end(), threads_);
  ending.splice(ending.end(), retired_);
}

}  // namespace ninep::fuse
