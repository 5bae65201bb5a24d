#include "ninep/fuse/newer_kernels.h"

#include <linux/fuse.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <tuple>

#include "base/error.h"

namespace ninep::fuse {
namespace {

constexpr uint32_t kTmpfileOpcode = 51;
constexpr uint32_t kStatxOpcode = 52;
constexpr uint32_t kDirectIoAllowMmap = 1U << 4;  // Of INIT's second word of flags.

struct NameExpiry {
  fuse_out_header header;
  uint64_t parent;
  uint32_t name_length;
  uint32_t flags;  // Padding to older kernels.
};

constexpr uint32_t kExpireOnly = 1;

struct StatxReply {
  uint64_t valid_seconds;
  uint32_t valid_nanoseconds;
  uint32_t flags;
  std::array<uint64_t, 2> spare;
  struct statx status;
};

// A request is answered on the thread that read it.
thread_local uint32_t opcode_at_hand = 0;
thread_local bool clears_privileges = false;

// It is the same for every mount of this kernel.
std::atomic<bool> kernel_maps_uncached_files = false;

bool asks_to_clear_privileges(const fuse_in_header* header) {
  if (header->opcode == FUSE_WRITE) {
    return (reinterpret_cast<const fuse_write_in*>(header + 1)->write_flags &
            FUSE_WRITE_KILL_SUIDGID) != 0;
  }
  return header->opcode == FUSE_SETATTR &&
         (reinterpret_cast<const fuse_setattr_in*>(header + 1)->valid & FATTR_KILL_SUIDGID) != 0;
}

ssize_t read_request(int descriptor, void* buffer, size_t size, void* /*slot*/) {
  const ssize_t count = ::read(descriptor, buffer, size);
  if (count < static_cast<ssize_t>(sizeof(fuse_in_header))) {
    return count;
  }
  auto* header = static_cast<fuse_in_header*>(buffer);
  opcode_at_hand = header->opcode;
  clears_privileges = asks_to_clear_privileges(header);
  if (header->opcode == kTmpfileOpcode) {
    header->opcode = FUSE_CREATE;
  } else if (header->opcode == kStatxOpcode) {
    header->opcode = FUSE_GETATTR;
  } else if (header->opcode == FUSE_INIT) {
    const auto* offer = reinterpret_cast<const fuse_init_in*>(header + 1);
    kernel_maps_uncached_files =
        (offer->flags & FUSE_INIT_EXT) != 0 && (offer->flags2 & kDirectIoAllowMmap) != 0;
  }
  return count;
}

ssize_t write_reply(int descriptor, iovec* parts, int count, void* /*slot*/) {
  if (opcode_at_hand == FUSE_INIT && count == 2 && parts[1].iov_len == sizeof(fuse_init_out)) {
    auto* agreement = static_cast<fuse_init_out*>(parts[1].iov_base);
    // The server clears setuid and capabilities, so the kernel need not ask before every write.
    agreement->flags |= FUSE_HANDLE_KILLPRIV_V2;
    if (kernel_maps_uncached_files) {
      agreement->flags |= FUSE_INIT_EXT;
      agreement->flags2 |= kDirectIoAllowMmap;
    }
  }
  return ::writev(descriptor, parts, count);
}

statx_timestamp to_statx_time(const timespec& time) {
  return {time.tv_sec, static_cast<uint32_t>(time.tv_nsec), 0};
}

}  // namespace

void adapt_to_newer_kernels(fuse_session& session) {
  fuse_custom_io hooks{};
  hooks.read = read_request;
  hooks.writev = write_reply;
  if (fuse_session_custom_io(&session, &hooks, fuse_session_fd(&session)) != 0) {
    base::fail(base::ErrorKind::unsupported, "FUSE is unavailable: libfuse refuses our reader");
  }
}

bool is_told_to_clear_privileges() {
  return clears_privileges;
}

bool is_answering_statx() {
  return opcode_at_hand == kStatxOpcode;
}

int reply_statx(fuse_req_t request, const struct stat& status, base::Timestamp birth_time,
                std::chrono::nanoseconds cache_time) {
  StatxReply reply{};
  reply.valid_seconds = cache_time.count() / base::kNanosecondsPerSecond;
  reply.valid_nanoseconds = static_cast<uint32_t>(cache_time.count() % base::kNanosecondsPerSecond);
  struct statx& wide = reply.status;
  // An older server does not say.
  wide.stx_mask = STATX_BASIC_STATS | (birth_time.seconds != 0 ? STATX_BTIME : 0);
  wide.stx_blksize = static_cast<uint32_t>(status.st_blksize);
  wide.stx_nlink = static_cast<uint32_t>(status.st_nlink);
  wide.stx_uid = status.st_uid;
  wide.stx_gid = status.st_gid;
  wide.stx_mode = static_cast<uint16_t>(status.st_mode);
  wide.stx_ino = status.st_ino;
  wide.stx_size = status.st_size;
  wide.stx_blocks = status.st_blocks;
  wide.stx_atime = to_statx_time(status.st_atim);
  wide.stx_btime = to_statx_time({birth_time.seconds, birth_time.nanoseconds});
  wide.stx_ctime = to_statx_time(status.st_ctim);
  wide.stx_mtime = to_statx_time(status.st_mtim);
  wide.stx_rdev_major = major(status.st_rdev);
  wide.stx_rdev_minor = minor(status.st_rdev);
  return fuse_reply_buf(request, reinterpret_cast<const char*>(&reply), sizeof reply);
}

void expire_name(fuse_session& session, uint64_t parent, const std::string& name) {
  const auto length = static_cast<uint32_t>(name.size());
  const NameExpiry expiry{
      {static_cast<uint32_t>(sizeof expiry + length + 1), FUSE_NOTIFY_INVAL_ENTRY, 0},
      parent,
      length,
      kExpireOnly};
  const std::string message =
      std::string(reinterpret_cast<const char*>(&expiry), sizeof expiry) + name + '\0';
  // It fails if the kernel does not have the name.
  std::ignore = ::write(fuse_session_fd(&session), message.data(), message.size());
}

bool can_map_uncached_files() {
  return kernel_maps_uncached_files;
}

}  // namespace ninep::fuse
