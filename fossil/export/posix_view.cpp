#include "fossil/export/posix_view.h"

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
  return {.qid = qid,
          .mode = mode,
          .uid = shown_uid(user, entry),
          .gid = numeric_gid(user, entry),
          .device = entry.posix.device,
          .size = status.size,
          .atime = times.accessed,
          .mtime = times.modified,
          .ctime = times.changed};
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
          .link_target = file.link_target};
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
