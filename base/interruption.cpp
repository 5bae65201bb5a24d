#include "base/interruption.h"

#include <unistd.h>

#include <atomic>
#include <csignal>

#include "base/error.h"

namespace base {
namespace {

std::atomic<int> interrupting_signal = 0;

void note_interruption(int signal) {
  interrupting_signal = signal;
  // The command may be waiting for something that never comes.
  ::alarm(2);
}

}  // namespace

void catch_interruption() {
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

void die_if_interrupted() {
  if (interrupting_signal != 0) {
    std::raise(interrupting_signal);
  }
}

}  // namespace base
