#pragma once

#include <optional>

#include "ninep/client/remote_posix_file.h"
#include "ninep/fuse/call.h"

// Clearing setuid and setgid, which the kernel leaves to us.
namespace ninep::fuse {

// The file's permissions once this caller has written to it. Nothing if they stay as they are.
std::optional<uint32_t> without_privileges(const Call& call, const Attributes& file);

// As RemotePosixFile::change. A writer need not own the file, so a server that does not trust the
// kernel may refuse to clear its privileges. That is passed over, as it does so at the write.
Attributes apply_change(const RemotePosixFile& file, AttributeChange change);

}  // namespace ninep::fuse
