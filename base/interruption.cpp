#include "base/interruption.h"

#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "base/error.h"

namespace base {
namespace {

std::atomic<int> interrupting_signal = 0;
std::atomic<bool> is_catching = false;

void note_interruption(int signal) {
  interrupting_signal = signal;
  // The command may be waiting for something that never comes.
  ::alarm(2);
}

}  // namespace

void catch_interruption() {
  is_catching = true;
  std::signal(SIGALRM, [](int /*signal*/) { die_if_interrupted(); });
  for (const int signal : {SIGINT, SIGTERM}) {
    struct sigaction action{};
    ::sigaction(signal, nullptr, &action);
    if (action.sa_handler != SIG_IGN) {
      action.sa_handler = note_interruption;
      action.sa_flags = static_cast<int>(SA_RESTART | SA_RESETHAND);
      ::sigaction(signal, &action, nullptr);
    }
  }
}

void throw_if_interrupted() {
  if (interrupting_signal != 0) {
    fail(ErrorKind::unavailable, "interrupted");
  }
}

// The signal may go to another thread, so this one cannot count on being woken.
void await_input(int descriptor) {
  constexpr int kPatienceMilliseconds = 100;
  pollfd watched{descriptor, POLLIN, 0};
  while (is_catching && ::poll(&watched, 1, kPatienceMilliseconds) <= 0) {
    throw_if_interrupted();
  }
}

void die_if_interrupted() {
  if (interrupting_signal != 0) {
    std::raise(interrupting_signal);
  }
}

}  // namespace base
