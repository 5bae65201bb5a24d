#pragma once

#include <map>
#include <string>
#include <vector>

#include "fossil/cache/volume.h"

namespace fossil {

// The hard links of /active, as found by going through the directories that hold any.
struct LinkSurvey {
  // The names from the root down.
  using Path = std::vector<std::string>;

  struct File {
    bool is_there = false;  // In the directory of linked files.
    uint32_t recorded_names = 0;
    uint32_t names = 0;
    Path first_name{};
    Path misplaced{};  // Where it is instead, as after its directory has lost its name.
  };

  std::map<uint64_t, File> files;  // By qid.

  // Stubs that a program which does not know of links has written to.
  std::vector<Path> written_stubs;

  // Directories of linked files that are not at the top of /active.
  std::vector<Path> stray_directories;

  // If not, there may be more of everything.
  bool is_complete = true;

  // Writers must be halted.
  static LinkSurvey of(Volume& volume);

  std::vector<std::string> problems() const;
};

}  // namespace fossil
