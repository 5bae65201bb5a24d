#include "base/error.h"

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>

namespace base {
namespace {

ErrorKind kind_of(int error_number) {
  switch (error_number) {
    case ENOENT:
      return ErrorKind::not_found;
    case ENOSPC:
    case EDQUOT:
      return ErrorKind::no_space;
    case EEXIST:
      return ErrorKind::exists;
    case EACCES:
    case EPERM:
      return ErrorKind::permission;
    case EROFS:
      return ErrorKind::read_only;
    case ENOTDIR:
      return ErrorKind::not_directory;
    case EISDIR:
      return ErrorKind::is_directory;
    case EADDRINUSE:
    case EBUSY:
      return ErrorKind::busy;
    case ENAMETOOLONG:
      return ErrorKind::name_too_long;
    case EFBIG:
      return ErrorKind::too_large;
    case ECONNREFUSED:
    case ECONNRESET:
    case EPIPE:
    case ETIMEDOUT:
      return ErrorKind::unavailable;
    default:
      return ErrorKind::device_failed;
  }
}

}  // namespace

void throw_formatted(ErrorKind kind, fmt::string_view format, fmt::format_args values) {
  throw Error(kind, fmt::vformat(format, values));
}

void fail_system(std::string_view action, std::string_view subject) {
  const int error_number = errno;
  const std::string reason = std::generic_category().message(error_number);
  fail(kind_of(error_number), "{} {}: {}", action, subject, reason);
}

void abort_on_bug(const char* expectation) {
  print_error("internal error: expected that {}\n", expectation);
  std::abort();
}

}  // namespace base
