#pragma once

#include "fossil/transfer/tree_sender.h"
#include "venti/archive/server_files.h"

namespace fossil {

// Copies the host's file or tree `local` to `path`, with files of every type, owners, modes, times,
// holes, hard links and extended attributes, and makes it durable. A tree is merged into a
// directory that is there; files are replaced. The copy goes inside `path` if that ends in "/", or
// if a single file would otherwise replace a directory. `server_files` are left out.
void copy_in(Transfer& transfer, const std::string& local, const ninep::RemotePosixFile& root,
             const std::string& path, const venti::ServerFiles& server_files,
             Unchanged unchanged = Unchanged::are_copied);

}  // namespace fossil
