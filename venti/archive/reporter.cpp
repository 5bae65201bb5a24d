#include "venti/archive/reporter.h"

#include <cstdio>

#include "base/error.h"
#include "base/host_file.h"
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

void Reporter::note_change(const std::string& path) {
  any_changed_ = true;
  warn(fmt::format("{}: {}", path, base::kChangedWhileRead));
}

void Reporter::count_loss(const std::string& loss, const std::string& path) {
  ++losses_.try_emplace(loss, Losses{path}).first->second.count;
}

void Reporter::finish() {
  for (const auto& [loss, files] : losses_) {
    const std::string others = files.count > 1 ? fmt::format(" and {} more", files.count - 1) : "";
    warn(fmt::format("warning: {}: {}{}", loss, files.first_path, others));
  }
  progress_.reset();
}

// The names that -v prints would tear a bar, and show progress themselves.
void Reporter::advance(uint64_t bytes) {
  if (!verbose_) {
    progress_->advance(bytes);
  }
}

}  // namespace venti
