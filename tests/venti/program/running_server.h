#pragma once

#include "tests/support/process.h"

namespace tests {

// `venti serve` on a free loopback port.
class RunningVenti {
 public:
  explicit RunningVenti(const std::string& store, const std::vector<std::string>& flags = {})
      : process_(command(store, flags)) {
    eventually([this] { return process_.output().ends_with('\n') || !process_.is_running(); });
    const std::string line = process_.output();
    REQUIRE_MESSAGE(line.starts_with("listening on tcp!127.0.0.1!"), process_.errors());
    address_ = line.substr(line.find("tcp!"), line.find('\n') - line.find("tcp!"));
  }

  const std::string& address() const { return address_; }
  Outcome stop(int signal) { return process_.stop(signal); }

 private:
  static std::vector<std::string> command(const std::string& store,
                                          const std::vector<std::string>& flags) {
    std::vector<std::string> words{VENTI_PROGRAM, "serve", store, "--listen", "127.0.0.1:0"};
    words.insert(words.end(), flags.begin(), flags.end());
    return words;
  }

  Process process_;
  std::string address_;
};

}  // namespace tests
