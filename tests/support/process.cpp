#include "tests/support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>

#include "base/error.h"

namespace tests {

Process::Process(const std::vector<std::string>& arguments, const std::string& input) {
  write_file(files_ / "input", input);
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (const std::string& argument : arguments) {
    pointers.push_back(const_cast<char*>(argument.c_str()));
  }
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 0, (files_ / "input").c_str(), O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 1, (files_ / "output").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  posix_spawn_file_actions_addopen(&actions, 2, (files_ / "errors").c_str(), O_WRONLY | O_CREAT,
                                   0600);
  errno = posix_spawnp(&id_, pointers[0], &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (errno != 0) {
    base::fail_system("cannot run", arguments[0]);
  }
}

Process::~Process() {
  if (id_ != 0) {
    ::kill(id_, SIGKILL);
    reap(0);
  }
}

std::string Process::output() const {
  return read_file(files_ / "output");
}

std::string Process::errors() const {
  return read_file(files_ / "errors");
}

bool Process::is_running() {
  reap(WNOHANG);
  return id_ != 0;
}

Outcome Process::wait() {
  reap(0);
  return {WIFEXITED(status_) ? WEXITSTATUS(status_) : 128 + WTERMSIG(status_), output(), errors()};
}

Outcome Process::stop(int signal) {
  if (id_ != 0) {
    ::kill(id_, signal);
  }
  return wait();
}

void Process::reap(int options) {
  if (id_ != 0 && ::waitpid(id_, &status_, options) == id_) {
    id_ = 0;
  }
}

std::string shell(const std::string& command, const std::vector<std::string>& arguments) {
  std::vector<std::string> words{"bash", "-euo", "pipefail", "-c", command, "bash"};
  words.insert(words.end(), arguments.begin(), arguments.end());
  const Outcome outcome = run(words);
  REQUIRE_MESSAGE(outcome.status == 0, command, "\n", outcome.output, outcome.errors);
  return outcome.output;
}

std::string read_file(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) {
    base::fail_system("cannot read", path);
  }
  std::ostringstream text;
  text << file.rdbuf();
  return text.str();
}

void write_file(const std::string& path, std::string_view text) {
  if (!(std::ofstream(path, std::ios::binary) << text << std::flush)) {
    base::fail_system("cannot write", path);
  }
}

}  // namespace tests
