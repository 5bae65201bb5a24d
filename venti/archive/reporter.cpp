#include "venti/archive/reporter.h"

#include <cstdio>

#include "base/error.h"
#include "base/text.h"

namespace venti {

void Reporter::mention(std::string_view line) const {
  if (verbose_) {
    base::print_error("{}\n", base::printable(line));
  }
}

void Reporter::fail(const std::string& path, const base::Error& error) {
  const std::string_view cause = error.what();
  const bool names_path = cause.find(" " + path + ": ") != std::string_view::npos;
  const std::string message = names_path ? std::string(cause) : fmt::format("{}: {}", path, cause);
  if (error.kind() == base::ErrorKind::unavailable || error.kind() == base::ErrorKind::no_space) {
    throw base::Error(error.kind(), message);
  }
  any_failed_ = true;
  warn(message);
}

// The names that -v prints would tear a bar, and show progress themselves.
void Reporter::advance(uint64_t bytes) {
  if (!verbose_) {
    progress_->advance(bytes);
  }
}

}  // namespace venti
