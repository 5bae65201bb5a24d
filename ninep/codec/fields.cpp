#include "ninep/codec/fields.h"

#include <cerrno>
#include <limits>

#include "ninep/codec/misuse.h"

namespace ninep {
namespace {

constexpr uint8_t kRead = 0;
constexpr uint8_t kWrite = 1;
constexpr uint8_t kReadWrite = 2;
constexpr uint8_t kExecute = 3;
constexpr uint8_t kAccessBits = 3;
constexpr uint8_t kTruncate = 0x10;
constexpr uint8_t kRemoveOnClose = 0x40;

// "Don't touch" is all ones in a number, and empty in a string.
template <typename Field>
Field untouched() {
  if constexpr (std::is_integral_v<Field>) {
    return std::numeric_limits<Field>::max();
  } else {
    return {};
  }
}

template <typename Field>
std::optional<Field> changed(const Field& wanted, const Field& current) {
  if (wanted == untouched<Field>() || wanted == current) {
    return std::nullopt;
  }
  return wanted;
}

void forbid(bool attempted, std::string_view field) {
  if (attempted) {
    throw Misuse(EINVAL, fmt::format("illegal wstat: {} cannot change", field));
  }
}

// v9fs renames with a wstat that holds nothing but the name and, as muid, its own user.
bool is_signed_rename(const Stat& wanted) {
  Stat rename = encode_stat_change({.name = wanted.name});
  rename.muid = wanted.muid;
  return !wanted.name.empty() && wanted == rename;
}

uint8_t encode_access(OpenMode mode) {
  if (mode.write) {
    return mode.read ? kReadWrite : kWrite;
  }
  return mode.execute ? kExecute : kRead;
}

}  // namespace

OpenMode decode_open_mode(uint8_t bits) {
  const uint8_t access = bits & kAccessBits;
  return {
      .read = access == kRead || access == kReadWrite,
      .write = access == kWrite || access == kReadWrite,
      .execute = access == kExecute,
      .truncate = (bits & kTruncate) != 0,
      .remove_on_close = (bits & kRemoveOnClose) != 0,
  };
}

uint8_t encode_open_mode(OpenMode mode) {
  return static_cast<uint8_t>(encode_access(mode) | (mode.truncate ? kTruncate : 0) |
                              (mode.remove_on_close ? kRemoveOnClose : 0));
}

void check_open_mode(bool is_directory, OpenMode mode) {
  const bool changes = mode.write || mode.truncate || mode.remove_on_close;
  require(!is_directory || !changes, EISDIR, "Is a directory");
}

bool is_legal_name(std::string_view name) {
  return !name.empty() && name != "." && name != ".." && name.find('/') == std::string_view::npos;
}

Stat encode_stat_change(const StatChange& change) {
  return {
      .type = untouched<uint16_t>(),
      .device = untouched<uint32_t>(),
      .qid = {untouched<uint8_t>(), untouched<uint32_t>(), untouched<uint64_t>()},
      .mode = change.mode.value_or(untouched<uint32_t>()),
      .atime = untouched<uint32_t>(),
      .mtime = change.mtime.value_or(untouched<uint32_t>()),
      .length = change.length.value_or(untouched<uint64_t>()),
      .name = change.name.value_or(""),
      .uid = change.uid.value_or(""),
      .gid = change.gid.value_or(""),
  };
}

std::optional<StatChange> decode_stat_change(const Stat& wanted, const Stat& current) {
  forbid(changed(wanted.type, current.type).has_value(), "type");
  forbid(changed(wanted.device, current.device).has_value(), "dev");
  forbid(changed(wanted.qid.type, current.qid.type).has_value(), "qid.type");
  forbid(changed(wanted.qid.version, current.qid.version).has_value(), "qid.vers");
  forbid(changed(wanted.qid.path, current.qid.path).has_value(), "qid.path");
  forbid(changed(wanted.muid, current.muid) && !is_signed_rename(wanted), "muid");
  StatChange change{
      .name = changed(wanted.name, current.name),
      .mode = changed(wanted.mode, current.mode),
      .mtime = changed(wanted.mtime, current.mtime),
      .length = changed(wanted.length, current.length),
      .uid = changed(wanted.uid, current.uid),
      .gid = changed(wanted.gid, current.gid),
  };
  // A new length would move the time on, so there a time that is only repeated still counts.
  if (change.length && wanted.mtime == current.mtime) {
    change.mtime = wanted.mtime;
  }
  forbid(change.mode && ((*change.mode ^ current.mode) & kModeDirectory) != 0, "DMDIR");
  require(!change.length || !current.qid.is_directory(), EISDIR, "Is a directory");
  require(!change.name || is_legal_name(*change.name), EINVAL, "illegal name");
  if (change.name || change.mode || change.mtime || change.length || change.uid || change.gid) {
    return change;
  }
  return std::nullopt;
}

}  // namespace ninep
