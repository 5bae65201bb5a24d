#pragma once

#include <optional>
#include <string>

#include "base/error.h"
#include "base/progress.h"

namespace venti {

// What vac and unvac say on standard error as they work. Not thread-safe.
class Reporter {
 public:
  Reporter(std::string command, bool verbose)
      : progress_(std::in_place, std::move(command)), verbose_(verbose) {}

  // A line that only -v shows.
  void mention(std::string_view line) const;

  void warn(std::string_view message) { progress_->report(message); }

  // Says that `path` is lost, so that the work can go on. Throws if no other file could succeed.
  void fail(const std::string& path, const base::Error& error);

  void advance(uint64_t bytes);

  // Takes the bar off the terminal. Only `any_failed` may follow.
  void finish() { progress_.reset(); }

  bool any_failed() const { return any_failed_; }

 private:
  std::optional<base::Progress> progress_;
  bool verbose_;
  bool any_failed_ = false;
};

}  // namespace venti
