#include "ninep/fuse/turn.h"

#include <linux/fuse.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "base/error.h"

namespace ninep::fuse {
namespace {

constexpr int kIdleTimeMs = 10'000;
constexpr long kTickNanoseconds = 1'000'000;

// This many requests in a row make a process the only caller.
constexpr uint64_t kLeastStreak = 4;

template <typename Part>
Part part_at(base::ByteView request, size_t offset) {
  Part part{};
  if (request.size() >= offset + sizeof part) {
    std::memcpy(&part, &request[offset], sizeof part);
  }
  return part;
}

// Those that are not are slow, or come several at a time.
bool is_small(base::ByteView request) {
  constexpr uint32_t kMostBytesRead = 64 * base::kKiB;
  const uint32_t opcode = part_at<fuse_in_header>(request, 0).opcode;
  if (opcode == FUSE_READ) {
    return part_at<fuse_read_in>(request, sizeof(fuse_in_header)).size <= kMostBytesRead;
  }
  return opcode != FUSE_SETLKW && opcode != FUSE_COPY_FILE_RANGE;
}

}  // namespace

Turn::Turn(int device, int ended)
    : device_(device),
      ended_(ended),
      poller_(::epoll_create1(EPOLL_CLOEXEC)),
      timer_(::timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK)) {
  watch(EPOLL_CTL_ADD, ended_, EPOLLIN);
  watch(EPOLL_CTL_ADD, timer_.get(), EPOLLIN | EPOLLET);
  watch(EPOLL_CTL_ADD, device_, EPOLLIN | EPOLLONESHOT);
}

void Turn::watch(int operation, int descriptor, uint32_t events) const {
  epoll_event event{events, {.fd = descriptor}};
  if (::epoll_ctl(poller_.get(), operation, descriptor, &event) != 0) {
    base::fail_system("cannot watch", "/dev/fuse");
  }
}

Turn::Outcome Turn::await() {
  while (true) {
    epoll_event event{};
    const int count = ::epoll_wait(poller_.get(), &event, 1, kIdleTimeMs);
    if (count <= 0) {
      return Outcome::idle;
    }
    if (event.data.fd != timer_.get()) {
      return event.data.fd == ended_ ? Outcome::ended : Outcome::taken;
    }
    on_tick();
  }
}

void Turn::pass_on() {
  const base::Lock lock(mutex_);
  release();
}

uint64_t Turn::begin(base::ByteView request, bool would_poll) {
  const uint32_t caller = part_at<fuse_in_header>(request, 0).pid;
  const base::Lock lock(mutex_);
  // What the kernel sends of its own accord has no caller.
  if (caller != 0) {
    streak_ = std::exchange(last_caller_, caller) == caller ? streak_ + 1 : 1;
  }
  if (!would_poll || streak_ < kLeastStreak || !is_small(request)) {
    release();
    return 0;
  }
  set_ticking(true);
  at_hand_ = ++request_count_;
  return at_hand_;
}

bool Turn::is_still_held(uint64_t number) {
  const base::Lock lock(mutex_);
  if (number == 0 || at_hand_ != number) {
    return false;
  }
  at_hand_ = 0;
  return true;
}

void Turn::on_tick() {
  uint64_t ticks = 0;
  if (::read(timer_.get(), &ticks, sizeof ticks) <= 0) {
    return;
  }
  const base::Lock lock(mutex_);
  if (std::exchange(at_last_tick_, at_hand_) == at_hand_ && at_hand_ != 0) {
    at_hand_ = 0;
    release();
  }
}

void Turn::release() {
  set_ticking(false);
  watch(EPOLL_CTL_MOD, device_, EPOLLIN | EPOLLONESHOT);
}

void Turn::set_ticking(bool ticks) {
  if (std::exchange(is_ticking_, ticks) != ticks) {
    const timespec period{0, ticks ? kTickNanoseconds : 0};
    const itimerspec setting{period, period};
    ::timerfd_settime(timer_.get(), 0, &setting, nullptr);
  }
}

}  // namespace ninep::fuse
