#pragma once

#include <functional>

#include "console/output.h"
#include "fossil/program/data_directory.h"
#include "fossil/system/file_system.h"
#include "ninep/client/remote_posix_file.h"

// How commands reach a data directory, whether or not a server is running on it.

namespace fossil {

// Calls `running` with a connection to the server's `socket`, or `stopped` with the file system.
void reach(const DataDirectory& directory, DataDirectory::Use use, const base::Address& socket,
           const std::function<void(base::Socket)>& running,
           const std::function<void(FileSystem&, base::Log&)>& stopped);

// Calls `work` with a 9P connection, on which kOwnerTree is the root.
void with_connection(const DataDirectory& directory, DataDirectory::Use use,
                     const std::function<void(base::Socket)>& work);
constexpr std::string_view kOwnerTree = "!main";

// The same, attached.
void with_root(const DataDirectory& directory, DataDirectory::Use use,
               const std::function<void(const ninep::RemotePosixFile&)>& work);

// Prints the command's output, and throws its error.
void run_on_console(base::Socket socket, const std::string& command);

class StandardOutput final : public console::Output {
 public:
  void write(std::string_view text) override { base::write_output(text); }
};

}  // namespace fossil
