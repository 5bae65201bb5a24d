#include "ninep/fuse/call.h"

#include <algorithm>
#include <climits>
#include <csignal>
#include <cstdlib>
#include <fstream>
#include <initializer_list>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <fmt/format.h>

#include "base/host.h"
#include "ninep/codec/misuse.h"

namespace ninep::fuse {
namespace {

// On a local disk no signal interrupts a call, and programs rely on that. So only a call that has
// waited this long can be.
constexpr std::chrono::milliseconds kStallTime{1000};
constexpr std::chrono::milliseconds kSignalCheckPeriod{200};

constexpr uint64_t signal_set(std::initializer_list<int> signals) {
  uint64_t set = 0;
  for (const int signal : signals) {
    set |= uint64_t{1} << (signal - 1);
  }
  return set;
}

// Linux marks any signal that is about to end a process as SIGKILL.
constexpr uint64_t kEndingSignals = signal_set({SIGKILL, SIGINT, SIGTERM, SIGHUP, SIGQUIT});

// These come all the time, and ask nobody to stop waiting.
constexpr uint64_t kRoutineSignals =
    signal_set({SIGCHLD, SIGURG, SIGWINCH, SIGPROF, SIGVTALRM, SIGCONT, SIGIO, SIGSTOP, SIGTSTP});

// FUSE says only that some signal has come, and only of the first. Nothing if /proc does not say.
std::optional<uint64_t> pending_signals(pid_t thread) {
  std::ifstream status(fmt::format("/proc/{}/status", thread));
  if (!status) {
    return std::nullopt;
  }
  uint64_t pending = 0;
  uint64_t blocked = 0;
  bool has_memory = false;
  for (std::string line; std::getline(status, line);) {
    const auto set = [&line] { return std::strtoull(&line[line.find(':') + 1], nullptr, 16); };
    pending |= line.starts_with("SigPnd:") || line.starts_with("ShdPnd:") ? set() : 0;
    blocked |= line.starts_with("SigBlk:") ? set() : 0;
    has_memory = has_memory || line.starts_with("VmSize:");
  }
  // Without memory, it has taken its signal, and is closing its files as it ends.
  return has_memory ? pending & ~blocked : signal_set({SIGKILL});
}

// A change may yet take effect after its EINTR, so only a caller who is told to end gets that.
bool is_to_let_go(fuse_req_t request, pid_t thread, Effect effect) {
  const std::optional<uint64_t> pending = pending_signals(thread);
  if (!pending) {
    return fuse_req_interrupted(request) != 0;
  }
  return (*pending & (effect == Effect::looks ? ~kRoutineSignals : kEndingSignals)) != 0;
}

}  // namespace

Calls::Calls(Cache& cache, Notifier& notifier)
    : cache_(cache),
      notifier_(notifier),
      next_number_(static_cast<uint32_t>(base::random_number())),
      watcher_([this] { watch(); }) {}

void Calls::add(Call& call) {
  const base::Lock lock(mutex_);
  call.position_ = oldest_first_.insert(oldest_first_.end(), &call);
  next_number_ += 2;
  call.number_ = next_number_ | 1;
  if (!std::exchange(is_watching_, true)) {
    watcher_.run_within(kStallTime);
  }
}

bool Calls::take(Call& call) {
  const base::Lock lock(mutex_);
  if (call.is_answered_.exchange(true)) {
    return false;
  }
  oldest_first_.erase(call.position_);
  return true;
}

bool Calls::is_interrupted(const Call& call) {
  const base::Lock lock(mutex_);
  return call.is_answered_ || fuse_req_interrupted(call.request_) != 0;
}

bool Calls::is_in_group(const Call& call, gid_t group) {
  std::vector<gid_t> groups(NGROUPS_MAX);
  const base::Lock lock(mutex_);
  const int count =
      call.is_answered_ ? 0 : fuse_req_getgroups(call.request_, NGROUPS_MAX, groups.data());
  groups.resize(std::clamp(count, 0, NGROUPS_MAX));
  return call.caller.gid == group || std::ranges::count(groups, group) > 0;
}

void Calls::take_turn(Call& call, std::initializer_list<NodeId> nodes) {
  const auto is_in_the_way = [&](const Call* other) {
    return std::ranges::find_first_of(other->nodes_, nodes) != other->nodes_.end();
  };
  const base::Lock lock(mutex_);
  while (!call.is_answered_ && std::ranges::any_of(let_go_, is_in_the_way)) {
    changed_.wait(mutex_);
  }
  if (call.is_answered_) {
    throw Misuse(EINTR, "interrupted");
  }
  call.nodes_ = nodes;
}

void Calls::end_let_go(const Call& call) {
  cache_.resume();
  const base::Lock lock(mutex_);
  std::erase(let_go_, &call);
  changed_.notify_all();
}

void Calls::watch() {
  const auto stalled_since = std::chrono::steady_clock::now() - kStallTime;
  const base::Lock lock(mutex_);
  std::erase_if(oldest_first_, [&](Call* call) {
    mutex_.assert_held();
    if (call->start_ > stalled_since || call->effect_ == Effect::in_background ||
        !is_to_let_go(call->request_, call->caller.pid, call->effect_)) {
      return false;
    }
    // The kernel will not learn whether the change is made, nor when.
    if (call->effect_ == Effect::changes) {
      notifier_.expire_soon(cache_.suspend());
      call->is_let_go_ = true;
      let_go_.push_back(call);
      changed_.notify_all();
    }
    call->is_answered_ = true;
    fuse_reply_err(call->request_, EINTR);
    return true;
  });
  is_watching_ = !oldest_first_.empty();
  if (is_watching_) {
    watcher_.run_within(kSignalCheckPeriod);
  }
}

Call::Call(Calls& calls, fuse_req_t request, Effect effect)
    : caller(*fuse_req_ctx(request)), calls_(calls), request_(request), effect_(effect) {
  calls_.add(*this);
}

Call::~Call() {
  fail(EIO);
  if (is_let_go_) {
    calls_.end_let_go(*this);
  }
}

}  // namespace ninep::fuse
