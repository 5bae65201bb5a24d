#pragma once

#include <string>
#include <vector>

#include "fossil/cache/volume.h"

namespace fossil {

struct CheckReport {
  uint64_t files = 0;  // Those whose directory is on the disk rather than in Venti.
  uint64_t used_blocks = 0;
  uint64_t leaked_blocks = 0;

  uint64_t problem_count = 0;
  std::vector<std::string> problems;  // The first of them.

  void add_problem(std::string problem);
  bool is_clean() const { return problem_count == 0; }
};

// Checks the structure of the disk: labels, epochs, reachability, leaks and directories. It reads
// no file data and changes nothing. Writers wait while it runs; readers go on.
CheckReport check(Volume& volume);

}  // namespace fossil
