#include "fossil/export/posix_view.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <array>

#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

using Special = venti::PosixExtras::Special;

struct FileType {
  uint32_t posix;
  uint32_t stored;
  Special special;
};

// The first that matches counts.
constexpr std::array<FileType, 7> kFileTypes{{{S_IFDIR, venti::kModeDirectory, Special::none},
                                              {S_IFLNK, venti::kModeSymlink, Special::none},
                                              {S_IFIFO, venti::kModeNamedPipe, Special::none},
                                              {S_IFBLK, venti::kModeDevice, Special::block},
                                              {S_IFCHR, venti::kModeDevice, Special::character},
                                              {S_IFSOCK, 0, Special::socket},
                                              {S_IFREG, 0, Special::none}}};

constexpr std::array<std::pair<uint32_t, uint32_t>, 3> kPrivilegeBits{
    {{S_ISVTX, venti::kModeSticky}, {S_ISUID, venti::kModeSetUid}, {S_ISGID, venti::kModeSetGid}}};

uint32_t stored_permissions(uint32_t mode) {
  uint32_t stored = mode & venti::kModePermissions;
  for (const auto& [posix, bit] : kPrivilegeBits) {
    stored |= (mode & posix) != 0 ? bit : 0;
  }
  return stored;
}

std::optional<PosixChange::Time> time_from_wire(const std::optional<ninep::TimeChange>& change) {
  if (!change) {
    return std::nullopt;
  }
  if (change->to && change->to->nanoseconds >= base::kNanosecondsPerSecond) {
    base::fail(base::ErrorKind::invalid, "Invalid argument");
  }
  return PosixChange::Time{change->to};
}

uint32_t links_of(const FileStatus& status) {
  if (!status.entry.is_directory() || status.name_count == 0) {
    return status.name_count;
  }
  const bool is_counted = status.tally && *status.tally + 2 <= kMostLinks;
  return is_counted ? static_cast<uint32_t>(*status.tally + 2) : 1;
}

// Venti does not store a leaf's trailing zeros, so the last leaf counts only as far as it reaches.
uint64_t stored_bytes_of(const FileStatus& status) {
  return status.tally ? std::min(status.size, *status.tally * status.leaf_size) : status.size;
}

}  // namespace

uint32_t file_type_of(const venti::DirEntry& entry) {
  for (const FileType& type : kFileTypes) {
    if ((entry.mode & type.stored) == type.stored && entry.posix.special == type.special) {
      return type.posix;
    }
  }
  return S_IFREG;
}

ninep::Attributes attributes_of(const User& user, const FileStatus& status, const ninep::Qid& qid) {
  const venti::DirEntry& entry = status.entry;
  uint32_t mode = file_type_of(entry) | (entry.mode & venti::kModePermissions);
  for (const auto& [posix, bit] : kPrivilegeBits) {
    mode |= entry.has(bit) ? posix : 0;
  }
  const venti::PosixExtras::Times times = entry.times();
  const venti::PosixExtras::Birth birth = entry.posix.birth.value_or(venti::PosixExtras::Birth());
  return {.qid = qid,
          .mode = mode,
          .uid = shown_uid(user, entry),
          .gid = numeric_gid(user, entry),
          .device = entry.posix.device,
          .size = status.size,
          .atime = times.accessed,
          .mtime = times.modified,
          .ctime = times.changed,
          .links = links_of(status),
          .stored_bytes = stored_bytes_of(status),
          .birth_time = {entry.ctime, birth.nanoseconds},
          .generation = birth.generation != 0 ? birth.generation : entry.ctime ^ birth.nanoseconds,
          .lacks_extended_attributes = entry.posix.attributes.empty() && !entry.more_attributes};
}

NewPosixFile from_wire(const ninep::NewFile& file) {
  const uint32_t wanted = (file.mode & S_IFMT) == 0 ? S_IFREG : file.mode & S_IFMT;
  const auto* type = std::ranges::find(kFileTypes, wanted, &FileType::posix);
  if (type == kFileTypes.end() || (wanted == S_IFLNK) == file.link_target.empty()) {
    base::fail(base::ErrorKind::invalid, "Invalid argument");
  }
  return {.name = file.name,
          .mode = type->stored | stored_permissions(file.mode),
          .gid = file.gid,
          .special = type->special,
          .device = type->stored == venti::kModeDevice ? file.device : 0,
          .link_target = file.link_target,
          .umask = file.umask,
          .generation = file.generation,
          .is_nameless = file.is_nameless};
}

Allocation allocation_from_wire(uint32_t mode) {
  const bool keeps_size = (mode & FALLOC_FL_KEEP_SIZE) != 0;
  switch (mode & ~FALLOC_FL_KEEP_SIZE) {
    case 0:
      return {.reserves = true, .lengthens = !keeps_size};
    case FALLOC_FL_ZERO_RANGE:
      return {.clears = true, .reserves = true, .lengthens = !keeps_size};
    case FALLOC_FL_PUNCH_HOLE:
      return {.clears = true};
    default:
      base::fail(base::ErrorKind::unsupported, "Operation not supported");
  }
}

PosixChange from_wire(const ninep::AttributeChange& change) {
  return {.mode = change.permissions ? std::optional(stored_permissions(*change.permissions))
                                     : std::nullopt,
          .uid = change.uid,
          .gid = change.gid,
          .size = change.size,
          .atime = time_from_wire(change.atime),
          .mtime = time_from_wire(change.mtime)};
}

}  // namespace fossil
