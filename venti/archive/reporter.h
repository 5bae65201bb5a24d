#pragma once

#include <map>
#include <optional>
#include <string>

#include "base/error.h"
#include "base/progress.h"

namespace venti {

constexpr const char* kLinksLoss = "hard links become separate files";
constexpr const char* kAttributesLoss = "extended attributes are not kept";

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

  // Says that the copy of `path` is kept, but may never have been its contents at any one time.
  void note_change(const std::string& path);

  // For what is never kept, and may be true of every file: `finish` gives a line to each `loss`.
  void count_loss(const std::string& loss, const std::string& path);

  void advance(uint64_t bytes);

  // Takes the bar off the terminal. Only `any_failed` and `any_changed` may follow.
  void finish();

  bool any_failed() const { return any_failed_; }
  bool any_changed() const { return any_changed_; }

 private:
  struct Losses {
    std::string first_path;
    uint64_t count = 0;
  };

  std::optional<base::Progress> progress_;
  bool verbose_;
  bool any_failed_ = false;
  bool any_changed_ = false;
  std::map<std::string, Losses> losses_;
};

}  // namespace venti
