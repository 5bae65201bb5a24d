#pragma once

#include "fossil/transfer/transfer.h"

namespace fossil {

// Copies the file or tree at `path` to the host's `local`, by the same rules as `copy_in`. Nothing
// is written outside `local`, whatever names and links the tree holds.
void copy_out(Transfer& transfer, const ninep::RemotePosixFile& root, const std::string& path,
              const std::string& local);

}  // namespace fossil
