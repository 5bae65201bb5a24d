#pragma once

#include <sys/stat.h>

#include <chrono>
#include <string>
#include <string_view>

#include "base/clock.h"
#include "ninep/fuse/libfuse.h"

// What Linux has added from 6.1 to 6.6, and Debian 12's libfuse does not pass on. Each of the
// two requests starts like an older one, so it is handed to libfuse as that.
namespace ninep::fuse {

// For a session that is mounted and has taken no request yet.
void adapt_to_newer_kernels(fuse_session& session);

// O_TMPFILE comes as the creation of this name.
constexpr std::string_view kNamelessFile = "/";

// Whether the write or truncation that this thread has is by one who may not keep a file setuid.
bool is_told_to_clear_privileges();

// A statx that wants the creation time comes as a getattr on this thread.
bool is_answering_statx();
int reply_statx(fuse_req_t request, const struct stat& status, base::Timestamp birth_time,
                std::chrono::nanoseconds cache_time);

// Has the kernel look the name up before it uses it again. Before Linux 6.2, it also unmounts what
// is mounted there, and a process whose current directory it is loses its path.
void expire_name(fuse_session& session, uint64_t parent, const std::string& name);

// Whether a file that goes round the page cache can still be mapped.
bool can_map_uncached_files();

}  // namespace ninep::fuse
