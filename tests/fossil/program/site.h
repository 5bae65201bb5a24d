#pragma once

#include <csignal>
#include <optional>

#include "tests/support/process.h"

namespace tests {

using Words = std::vector<std::string>;

// A data directory, and the real program run on it.
class Site {
 public:
  Site() = default;
  Site(const Site&) = delete;
  Site& operator=(const Site&) = delete;

  // A server that is still running must stop cleanly, which also brings out sanitizers' findings.
  ~Site();

  // `words` starts with the subcommand; -d is added.
  Outcome fossilfs(Words words, const std::string& input = "") const;

  // The output of a subcommand that must succeed.
  std::string ok(const Words& words, const std::string& input = "") const;

  // The same for a console command, without the last newline.
  std::string con(const std::string& line) const;

  struct Archived {
    std::string path;
    std::string score;  // With its label.
  };

  // snap -a -w
  Archived archive() const;

  // The output of a venti client that must succeed, run against the embedded store.
  std::string venti(Words words) const;

  void start(Words flags = {});
  Outcome stop(int signal = SIGTERM);

  // A tree with a bit of everything, in the scratch directory.
  std::string make_tree() const;

  ScratchDirectory scratch;
  std::string directory = scratch / "data";
  std::optional<Process> server;

 private:
  Words command_line(Words words) const;
};

// How two of the host's trees differ in names, kinds, modes, times, contents or link targets.
std::string tree_difference(const std::string& found, const std::string& expected);

}  // namespace tests
