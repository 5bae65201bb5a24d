#pragma once

#include "base/command_line.h"
#include "base/progress.h"
#include "console/socket/client.h"
#include "console/words.h"
#include "fossil/server/data_directory.h"
#include "ninep/client/remote_posix_file.h"

namespace fossil {

// How commands reach a data directory, whether or not a server is running on it.

// Calls `running` with a connection to the server's `socket`, or `stopped` with the directory
// locked.
void reach(const DataDirectory& directory, DataDirectory::Use use, const base::Address& socket,
           const std::function<void(base::Socket)>& running, const std::function<void()>& stopped);

// Calls `work` with a 9P connection, on which kOwnerTree is the root.
void with_connection(const DataDirectory& directory, DataDirectory::Use use,
                     const std::function<void(base::Socket)>& work);

constexpr std::string_view kOwnerTree = "!main";

// The same, attached.
void with_root(const DataDirectory& directory, DataDirectory::Use use,
               const std::function<void(const ninep::RemotePosixFile&)>& work);

// Each prints a console command's output, and throws its error. The second needs the lock held.
void run_on_console(base::Socket socket, const console::Words& command);
void run_while_stopped(const DataDirectory& directory, DataDirectory::Use use,
                       const console::Words& command);
void run_command(const DataDirectory& directory, DataDirectory::Use use,
                 const console::Words& command);

// Prints the output and the error, and returns whether it succeeded.
bool run_line(console::Client& client, std::string_view line, std::string_view place = "");

// Throws, saying how to start one, if no server is running.
base::Socket dial_running_server(const DataDirectory& directory, const base::Address& socket);

class StandardOutput final : public console::Output {
 public:
  void write(std::string_view text) override {
    progress_.erase();
    base::write_output(text);
  }

  void progress(uint64_t bytes) override { progress_.advance(bytes); }

 private:
  base::Progress progress_{"read"};
};

}  // namespace fossil
