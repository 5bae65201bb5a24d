#pragma once

#include "console/script.h"
#include "fossil/server/server.h"

namespace fossil {

// Where a server's file systems and first commands come from. Usually the data directory has the
// disk and `config`. The original's way is a disk given with -f, or commands that configure `main`.
struct StartUp {
  std::optional<std::string> disk{};    // -f
  std::vector<std::string> commands{};  // -c
  std::optional<std::string> venti{};

  // For a disk that the data directory has yet to get.
  std::optional<uint64_t> size{};
  std::optional<std::string> restore{};

  // Reads the scripts. Nothing is made or changed before `run`.
  void plan(const DataDirectory& directory);

  // That of file systems for which no command names one.
  std::string default_venti(const DataDirectory& directory) const;

  // Logs each command that fails and goes on, but throws if that leaves nothing to serve.
  void run(Server& server) const;

  std::vector<console::Script> scripts{};
  bool scripts_open_main = false;
  bool runs_config = true;
};

}  // namespace fossil
