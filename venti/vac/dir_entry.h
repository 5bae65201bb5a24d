#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/bytes.h"
#include "venti/score.h"
#include "venti/vac/posix_extras.h"

namespace venti {

// Bits of DirEntry::mode.
constexpr uint32_t kModePermissions = 0777;
constexpr uint32_t kModeSticky = 1U << 9;
constexpr uint32_t kModeSetUid = 1U << 10;
constexpr uint32_t kModeSetGid = 1U << 11;
constexpr uint32_t kModeAppend = 1U << 12;
constexpr uint32_t kModeExclusive = 1U << 13;
constexpr uint32_t kModeSymlink = 1U << 14;
constexpr uint32_t kModeDirectory = 1U << 15;
constexpr uint32_t kModeTemporary = 1U << 19;
constexpr uint32_t kModeSnapshot = 1U << 20;
constexpr uint32_t kModeDevice = 1U << 21;
constexpr uint32_t kModeNamedPipe = 1U << 22;

// The directory at the top of /active, and of each snapshot, that holds the files with hard links
// under their qids. No walk can ask for a name with a slash.
constexpr std::string_view kLinksName = ".links/inode";

// Names an entry in the parent directory's stream of entries.
struct Slot {
  uint32_t index = 0;
  uint32_t generation = 0;

  bool operator==(const Slot&) const = default;
};

// The qids that a tree uses, which a restored file system must not hand out again.
struct QidSpace {
  uint64_t offset = 0;
  uint64_t max = 0;

  bool operator==(const QidSpace&) const = default;
};

// A file's name and metadata. Its length is in the Entry that `content` names.
struct DirEntry {
  std::string name{};
  Slot content{};   // A file's bytes, or a directory's entries.
  Slot metadata{};  // A directory's MetaBlocks.
  uint64_t qid = 0;
  std::string uid{};
  std::string gid{};
  std::string modifier{};
  uint32_t mtime = 0;
  uint32_t modification_count = 0;
  uint32_t ctime = 0;
  uint32_t atime = 0;
  uint32_t mode = 0;
  std::optional<QidSpace> qid_space{};
  // Of a directory in /archive: the newest root that does not list it, as far as was known when it
  // was made. Of the top of a tree that forget wrote: the root that the next archive is to follow.
  std::optional<Score> previous_root{};
  PosixExtras posix{};
  base::Bytes other_extensions{};  // Sections of unknown types, kept as they came.

  // A stream with the extended attributes that do not fit here.
  std::optional<Slot> more_attributes{};

  // Of a snapshot's own directory: the mode of the one that it was taken of.
  std::optional<uint32_t> source_mode{};

  // These are stored as bits of the mode, which the original keeps where it drops sections.
  bool is_stub = false;          // Only a name. The file is in kLinksName, under the same qid.
  bool holds_links = false;      // Of a directory that has had a stub somewhere below it.
  bool needs_version_2 = false;  // Of the root of a disk of that version.

  // Reads versions 7 to 9.
  static DirEntry decode(base::ByteView record);

  // One field, without decoding the rest.
  static std::string_view name_in(base::ByteView record);
  static uint32_t content_index_in(base::ByteView record);

  // Writes version 9.
  base::Bytes encode() const;

  // As precisely as they are known. Setting them also sets `mtime` and `atime`, as nearly as it
  // can.
  PosixExtras::Times times() const;
  void set_times(const PosixExtras::Times& times);

  // Those of its parent's entries that are this file's, `content` first.
  std::vector<Slot*> slots();

  bool has(uint32_t mode_bits) const { return (mode & mode_bits) != 0; }
  bool is_directory() const { return has(kModeDirectory); }
  bool operator==(const DirEntry&) const = default;
};

}  // namespace venti
