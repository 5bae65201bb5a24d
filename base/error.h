#pragma once

#include <cstdio>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include <fmt/core.h>

namespace base {

enum class ErrorKind {
  not_found,
  damaged,        // Stored bytes are not what was written.
  device_failed,  // The host could not read, write or flush.
  unavailable,    // A server cannot be reached; trying later may work.
  no_space,
  exists,
  permission,     // The mode bits forbid it: EACCES.
  not_permitted,  // Only an owner or root may: EPERM.
  no_attribute,
  read_only,
  not_directory,
  is_directory,
  not_empty,
  busy,
  name_too_long,
  too_large,
  too_many_links,
  crosses_trees,  // Two files that cannot share a name or a link: EXDEV.
  unsupported,
  invalid,  // A request or message breaks the rules.
  usage,    // A command was typed wrongly.
};

// Whether the fault is the storage's rather than the request's.
constexpr bool is_io_failure(ErrorKind kind) {
  return kind == ErrorKind::damaged || kind == ErrorKind::device_failed ||
         kind == ErrorKind::unavailable;
}

// The project's one error type. The message names the thing, the cause and, if known, the cure.
class Error : public std::runtime_error {
 public:
  Error(ErrorKind kind, const std::string& message) : std::runtime_error(message), kind_(kind) {}

  ErrorKind kind() const { return kind_; }

 private:
  ErrorKind kind_;
};

[[noreturn]] void throw_formatted(ErrorKind kind, fmt::string_view format, fmt::format_args values);

template <typename... Values>
[[noreturn]] void fail(ErrorKind kind, fmt::format_string<const Values&...> format,
                       const Values&... values) {
  throw_formatted(kind, format, fmt::make_format_args(values...));
}

// Throws "ACTION SUBJECT: reason" for the errno of the system call that has just failed.
[[noreturn]] void fail_system(std::string_view action, std::string_view subject);

// Runs `work`, and returns the `damaged` error that it throws, if any. Other errors pass.
template <typename Work>
std::optional<Error> catch_damage(const Work& work) {
  try {
    work();
    return std::nullopt;
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::damaged) {
      throw;
    }
    return error;
  }
}

// For code that makes do without what it cannot read. An outage says nothing about what is stored.
inline void rethrow_if_outage(const Error& error) {
  if (error.kind() == ErrorKind::unavailable) {
    throw Error(error);
  }
}

[[noreturn]] void abort_on_bug(const char* expectation);

// For the program's own logic, in every build. Never for bytes from a disk or a client.
inline void invariant(bool holds, const char* expectation) {
  if (!holds) {
    abort_on_bug(expectation);
  }
}

// Writes to standard error. If that fails there is nobody to tell, so it does not throw.
template <typename... Arguments>
void print_error(fmt::format_string<Arguments...> format, Arguments&&... arguments) {
  std::fputs(fmt::format(format, std::forward<Arguments>(arguments)...).c_str(), stderr);
}

}  // namespace base
