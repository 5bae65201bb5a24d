#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/bytes.h"
#include "base/clock.h"
#include "ninep/stat.h"

// A file as 9P2000.L and FUSE see it. Modes and device numbers are Linux's, as in struct stat.

namespace ninep {

// Every file's st_blksize. Programs size their buffers by it, and each call costs a round trip.
constexpr uint32_t kPreferredTransferSize = 128 * base::kKiB;

// How much of a new file a client may write behind, if the server allows that.
constexpr uint64_t kMostBytesBehind = 16 * base::kMiB;

struct Attributes {
  Qid qid{};
  uint32_t mode = 0;
  uint32_t uid = 0;
  uint32_t gid = 0;
  uint64_t device = 0;
  uint64_t size = 0;
  base::Timestamp atime{};
  base::Timestamp mtime{};
  base::Timestamp ctime{};

  // Of a directory, 1 says that its subdirectories are not counted. Zero once it is removed.
  uint32_t links = 1;
  uint64_t stored_bytes = 0;  // Without its holes.
  base::Timestamp birth_time{};

  // Differs between two files that have had the same qid path.
  uint32_t generation = 0;

  bool lacks_extended_attributes = false;  // Never true of a file that has one.

  bool operator==(const Attributes&) const = default;
};

struct TimeChange {
  std::optional<base::Timestamp> to{};  // The server's present time if empty.
};

struct AttributeChange {
  std::optional<uint32_t> permissions{};  // The low twelve bits of a mode.
  std::optional<uint32_t> uid{};
  std::optional<uint32_t> gid{};
  std::optional<uint64_t> size{};
  std::optional<TimeChange> atime{};
  std::optional<TimeChange> mtime{};
};

struct NewFile {
  std::string name;
  uint32_t mode = 0;  // With its type.
  uint32_t gid = 0;
  std::string link_target{};
  uint64_t device = 0;

  // The rest is for the extended dialect.
  uint32_t umask = 0;        // It counts unless the directory has a default access control list.
  uint32_t generation = 0;   // By which the client can tell that it made this file.
  bool is_nameless = false;  // As with O_TMPFILE.
};

struct WholeFile {
  std::string name;
  base::ByteView contents;
  AttributeChange attributes;
};

// What a rename does about a file that has the new name.
enum class Occupant : uint8_t { is_replaced, stays, is_exchanged };

// What has happened to a file, as far as caches care.
enum class Change {
  altered,  // In its contents, its attributes or the names in it.
  removed,  // It has lost its name, and can no longer be used.
  moved,    // It has lost a name, and may still be used.
};

// One run of a server on a file system, by which a client tells whether its writes have lasted.
struct ServerRun {
  uint64_t id = 0;          // Zero if the server does not say.
  uint64_t last_clean = 0;  // The id of an earlier run that ended with everything durable.
  base::Timestamp start{};
  std::string process{};  // "BOOTID:PID"
};

struct FileSystemSpace {
  uint32_t block_size = 0;
  uint64_t blocks = 0;
  uint64_t free_blocks = 0;
  uint64_t available_blocks = 0;
};

enum class Existing { may_be_there, must_be_there, must_not_be_there };

}  // namespace ninep
