#include "base/host.h"

#include <pwd.h>
#include <sys/resource.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <random>

#include "base/bytes.h"
#include "base/text.h"
#include "base/text_file.h"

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

std::optional<std::string> environment_variable(const char* name) {
  // NOLINTNEXTLINE(concurrency-mt-unsafe): nothing in these programs changes the environment.
  const char* value = std::getenv(name);
  if (value == nullptr || *value == '\0') {
    return std::nullopt;
  }
  return value;
}

std::string current_user_name() {
  passwd record{};
  passwd* found = nullptr;
  std::array<char, 16384> strings{};
  getpwuid_r(geteuid(), &record, strings.data(), strings.size(), &found);
  return found != nullptr ? found->pw_name : std::to_string(geteuid());
}

uint64_t random_number() {
  std::random_device device;
  return std::uniform_int_distribution<uint64_t>()(device);
}

uint64_t available_memory_bytes() {
  for (const std::string& line : read_lines("/proc/meminfo")) {
    if (line.starts_with("MemAvailable:")) {
      const size_t start = line.find_first_of("0123456789");
      return parse_number(line.substr(start, line.rfind(' ') - start)).value_or(0) * kKiB;
    }
  }
  fail(ErrorKind::unsupported, "/proc/meminfo does not say how much memory is available");
}

std::string shell_quote(const std::string& text) {
  constexpr std::string_view kPlain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@";
  if (!text.empty() && text.find_first_not_of(kPlain) == std::string::npos) {
    return text;
  }
  std::string quoted = "'";
  for (const char letter : text) {
    quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
  }
  return quoted + "'";
}

void raise_descriptor_limit() {
  if (rlimit limit{}; getrlimit(RLIMIT_NOFILE, &limit) == 0) {
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
  }
}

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
