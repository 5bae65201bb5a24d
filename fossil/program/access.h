#pragma once

#include <functional>

#include "console/output.h"
#include "fossil/program/data_directory.h"
#include "fossil/system/file_system.h"
#include "ninep/client/remote_file.h"

// How commands reach a data directory, whether or not a server is running on it.

namespace fossil {

// Calls `running` with a connection to the server's `socket`, or `stopped` with the file system.
void reach(const DataDirectory& directory, DataDirectory::Use use, const base::Address& socket,
           const std::function<void(base::Socket)>& running,
           const std::function<void(FileSystem&, base::Log&)>& stopped);

// Calls `work` with the root of the file system.
void with_root(const DataDirectory& directory, DataDirectory::Use use,
               const std::function<void(const ninep::RemoteFile&)>& work);

// Prints the command's output, and throws its error.
void run_on_console(base::Socket socket, const std::string& command);

class StandardOutput final : public console::Output {
 public:
  void write(std::string_view text) override { base::write_output(text); }
};

}  // namespace fossil
