#include "base/stop_signals.h"

#include <csignal>

namespace base {
namespace {

sigset_t stop_signals(bool with_hangup) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGTERM);
  if (with_hangup) {
    sigaddset(&signals, SIGHUP);
  }
  return signals;
}

bool is_ignored(int signal) {
  struct sigaction action{};
  sigaction(signal, nullptr, &action);
  return action.sa_handler == SIG_IGN;
}

}  // namespace

// Under nohup a hangup is no request to stop.
StopSignals::StopSignals() : heeds_hangup_(!is_ignored(SIGHUP)) {
  sigset_t signals = stop_signals(heeds_hangup_);
  // These two are never waited for: a closed log or a file size limit shows as a failed write.
  sigaddset(&signals, SIGPIPE);
  sigaddset(&signals, SIGXFSZ);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
}

void StopSignals::wait() const {
  const sigset_t signals = stop_signals(heeds_hangup_);
  int received = 0;
  sigwait(&signals, &received);
}

}  // namespace base
