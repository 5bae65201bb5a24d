#include "ninep/codec/error_number.h"

#include <array>
#include <cerrno>

namespace ninep {
namespace {

using base::ErrorKind;

struct NumberedKind {
  ErrorKind kind;
  uint32_t number;
};

// In either direction, the first match wins.
constexpr auto kNumberedKinds = std::to_array<NumberedKind>({
    {ErrorKind::not_found, ENOENT},
    {ErrorKind::device_failed, EIO},
    {ErrorKind::damaged, EIO},
    {ErrorKind::unavailable, EIO},
    {ErrorKind::no_space, ENOSPC},
    {ErrorKind::no_space, EDQUOT},
    {ErrorKind::exists, EEXIST},
    {ErrorKind::permission, EACCES},
    {ErrorKind::not_permitted, EPERM},
    {ErrorKind::no_attribute, ENODATA},
    {ErrorKind::read_only, EROFS},
    {ErrorKind::not_directory, ENOTDIR},
    {ErrorKind::is_directory, EISDIR},
    {ErrorKind::not_empty, ENOTEMPTY},
    {ErrorKind::busy, EBUSY},
    {ErrorKind::busy, EMFILE},
    {ErrorKind::name_too_long, ENAMETOOLONG},
    {ErrorKind::too_large, EFBIG},
    {ErrorKind::too_large, E2BIG},
    {ErrorKind::too_many_links, EMLINK},
    {ErrorKind::crosses_trees, EXDEV},
    {ErrorKind::unsupported, EOPNOTSUPP},
    {ErrorKind::unsupported, ENOSYS},
    {ErrorKind::invalid, EINVAL},
    {ErrorKind::invalid, EBADF},
    {ErrorKind::invalid, ERANGE},
    {ErrorKind::invalid, EPROTO},
    {ErrorKind::usage, EINVAL},
});

}  // namespace

uint32_t error_number(ErrorKind kind) {
  for (const NumberedKind& row : kNumberedKinds) {
    if (row.kind == kind) {
      return row.number;
    }
  }
  return EIO;
}

ErrorKind kind_of_error_number(uint32_t number) {
  for (const NumberedKind& row : kNumberedKinds) {
    if (row.number == number) {
      return row.kind;
    }
  }
  return ErrorKind::device_failed;
}

}  // namespace ninep
