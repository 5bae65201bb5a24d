#pragma once

#include <deque>
#include <set>
#include <string>
#include <vector>

#include "venti/archive/reader.h"

namespace venti {

struct Visit {
  ArchivedFile file;
  size_t depth = 0;                   // Zero for the archive's top directory.
  std::string path{};                 // Empty for the top.
  std::vector<base::Error> errors{};  // Why some of a directory's files will not be visited.
};

// Goes through an archive, each directory before its files, and lists many directories at a time.
// Not thread-safe.
class TreeWalker {
 public:
  // With `wanted` paths, only through them, what they hold and the directories that lead to them.
  TreeWalker(Store& store, const ArchivedFile& top, const std::vector<std::string>& wanted);

  // The next few thousand files, or none at the end.
  std::vector<Visit> next_run();

  // The wanted paths that have not been met.
  const std::set<std::string>& missing() const { return missing_; }

 private:
  struct Pending {
    Visit visit;
    size_t path_length = 0;
    std::optional<std::string> narrowed_path{};  // Set if a wanted path goes through it.
    bool needs_listing = false;
  };

  bool list_ahead();
  void add_children(Pending parent, Listing listing, std::deque<Pending>& window);
  bool select(Pending& pending, const std::string& path);

  Store& store_;
  std::set<std::string> wanted_;
  std::set<std::string> missing_;
  std::deque<Pending> pending_;
  uint64_t pending_bytes_ = 0;
  std::vector<size_t> path_ends_;  // Of each directory in `path_`.
  std::string path_;
};

}  // namespace venti
