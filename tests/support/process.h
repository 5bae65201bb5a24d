#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "tests/support/testing.h"

namespace tests {

struct Outcome {
  int status = 0;  // 128 plus the signal, if one ended it.
  std::string output;
  std::string errors;
};

// A child process, which is killed if it outlives this.
class Process {
 public:
  explicit Process(const std::vector<std::string>& arguments, const std::string& input = "");
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  // So far.
  std::string output() const;
  std::string errors() const;

  pid_t id() const { return id_; }
  bool is_running();
  Outcome wait();
  Outcome stop(int signal);

 private:
  void reap(int options);

  ScratchDirectory files_;
  pid_t id_ = 0;
  int status_ = 0;
};

inline Outcome run(const std::vector<std::string>& arguments, const std::string& input = "") {
  return Process(arguments, input).wait();
}

// The output of a shell command that must succeed. `$1` and so on are `arguments`.
std::string shell(const std::string& command, const std::vector<std::string>& arguments = {});

std::string read_file(const std::string& path);
void write_file(const std::string& path, std::string_view text);

}  // namespace tests
