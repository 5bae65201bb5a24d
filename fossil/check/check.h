#pragma once

#include <string>
#include <vector>

#include "fossil/cache/volume.h"
#include "fossil/disk/entry.h"

namespace fossil {

struct CheckReport {
  uint64_t files = 0;  // Those whose directory is on the disk rather than in Venti.
  uint64_t used_blocks = 0;
  uint64_t leaked_blocks = 0;

  uint64_t bad_names = 0;
  uint64_t nameless_entries = 0;
  uint64_t bad_pointers = 0;
  uint64_t problem_count = 0;
  std::vector<std::string> problems;  // The first of them.

  void add_problem(std::string problem);
};

// Hear of what a check meets. A directory is met with each of its two streams.
struct CheckObservers {
  std::function<void(const Pointer&)> on_block{};
  std::function<void(const std::string& path, bool is_directory, const Entry&)> on_stream{};
};

// Checks the structure of the disk: labels, epochs, reachability, leaks and directories. It reads
// no file data and changes nothing. Writers wait while it runs; readers go on.
CheckReport check(Volume& volume, const CheckObservers& observers = {});

}  // namespace fossil
