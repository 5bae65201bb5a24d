#include "ninep/fuse/request_loop.h"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

#include <cerrno>
#include <cstdlib>

#include "base/error.h"
#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {
namespace {

// More than the twelve reads ahead that the kernel has in flight, so that those never hold up
// everything else.
constexpr size_t kThreads = 32;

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
  try {
    while (threads_.size() < kThreads) {
      threads_.emplace_back([this, poller = make_poller()] { serve(poller); });
    }
  } catch (const std::exception&) {
    stop();
    throw;
  }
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

void RequestLoop::serve(const base::Descriptor& poller) {
  fuse_buf buffer{};
  while (true) {
    epoll_event event{};
    if (::epoll_wait(poller.get(), &event, 1, -1) == 1 && event.data.fd == ended_.get()) {
      break;
    }
    const int size = fuse_session_receive_buf(&session_, &buffer);
    if (size > 0) {
      fuse_session_process_buf(&session_, &buffer);
    } else if (size != -EAGAIN && size != -EINTR) {
      break;
    }
  }
  std::free(buffer.mem);
  ::eventfd_write(ended_.get(), 1);
}

void RequestLoop::wait() const {
  pollfd ended{ended_.get(), POLLIN, 0};
  TEMP_FAILURE_RETRY(::poll(&ended, 1, -1));
}

void RequestLoop::stop() {
  ::eventfd_write(ended_.get(), 1);
  threads_.clear();
}

}  // namespace ninep::fuse
