#include "ninep/fuse/request_loop.h"

#include <poll.h>
#include <sys/epoll.h>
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
constexpr int kIdleTimeMs = 10'000;

void watch_descriptor(const base::Descriptor& poller, int descriptor, uint32_t events) {
  epoll_event event{events, {.fd = descriptor}};
  if (::epoll_ctl(poller.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
    base::fail_system("cannot watch", "/dev/fuse");
  }
}

}  // namespace

RequestLoop::RequestLoop(fuse_session& session)
    : session_(session), ended_(::eventfd(0, EFD_CLOEXEC)) {
  if (!ended_.valid() || ::fcntl(fuse_session_fd(&session_), F_SETFL, O_NONBLOCK) != 0) {
    base::fail_system("cannot watch", "/dev/fuse");
  }
  const base::Lock lock(mutex_);
  start_thread();
}

// A request wakes only the first thread that is idle, so a lone caller keeps meeting a warm one.
base::Descriptor RequestLoop::make_poller() const {
  base::Descriptor poller(::epoll_create1(EPOLL_CLOEXEC));
  if (!poller.valid()) {
    base::fail_system("cannot watch", "/dev/fuse");
  }
  watch_descriptor(poller, ended_.get(), EPOLLIN);
  watch_descriptor(poller, fuse_session_fd(&session_), EPOLLIN | EPOLLEXCLUSIVE);
  return poller;
}

void RequestLoop::start_thread() {
  threads_.emplace_back([this, poller = make_poller()] { serve(poller); });
  ++idle_;
}

void RequestLoop::serve(const base::Descriptor& poller) {
  fuse_buf buffer{};
  const base::AtEnd free_buffer([&buffer] { std::free(buffer.mem); });
  while (true) {
    epoll_event event{};
    const int events = ::epoll_wait(poller.get(), &event, 1, kIdleTimeMs);
    if (events == 0 && try_retire()) {
      return;
    }
    if (events == 1 && event.data.fd == ended_.get()) {
      break;
    }
    const int size = fuse_session_receive_buf(&session_, &buffer);
    if (size > 0) {
      process(buffer);
    } else if (size != -EAGAIN && size != -EINTR) {
      break;
    }
  }
  ::eventfd_write(ended_.get(), 1);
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
