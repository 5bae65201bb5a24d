#include "venti/archive/tree_walker.h"

#include <algorithm>
#include <iterator>
#include <ranges>

#include "base/text.h"

namespace venti {
namespace {

constexpr size_t kRunLength = 2048;
constexpr uint64_t kListedBytesAtOnce = 4 * base::kMiB;

// Directories can share blocks, so a small archive can claim any depth and breadth.
constexpr size_t kMaxTreeDepth = 4096 + 8;  // With the levels above an archive of a file system.
constexpr size_t kMaxPathLength = kMaxTreeDepth * 256;
constexpr uint64_t kMaxPendingBytes = base::kGiB;

std::string joined(const std::string& directory, const std::string& name) {
  return directory.empty() ? name : directory + "/" + name;
}

uint64_t memory_of(const Visit& visit) {
  const DirEntry& info = visit.file.info;
  return sizeof(Visit) + info.name.size() + info.uid.size() + info.gid.size() +
         info.modifier.size() + info.other_extensions.size() + info.posix.attribute_bytes();
}

}  // namespace

TreeWalker::TreeWalker(Store& store, const ArchivedFile& top,
                       const std::vector<std::string>& wanted)
    : store_(store) {
  for (const std::string& given : wanted) {
    std::string path;
    for (const std::string& name : base::split_path(given)) {
      path = name == "." ? path : joined(path, name);
    }
    wanted_.insert(path);
  }
  missing_ = wanted_;
  missing_.erase("");
  const bool is_directory = top.info.is_directory();
  Pending first{.visit = {top, is_directory ? 0U : 1U}, .needs_listing = is_directory};
  if (wanted_.empty() || select(first, is_directory ? "" : top.info.name)) {
    pending_bytes_ = memory_of(first.visit);
    pending_.push_back(std::move(first));
  }
}

std::vector<Visit> TreeWalker::next_run() {
  while (list_ahead()) {
  }
  std::vector<Visit> run;
  for (; !pending_.empty() && run.size() < kRunLength; pending_.pop_front()) {
    Visit& visit = pending_.front().visit;
    pending_bytes_ -= memory_of(visit);
    if (visit.depth > 0) {
      path_ends_.resize(visit.depth - 1);
      path_.resize(path_ends_.empty() ? 0 : path_ends_.back());
      path_ += path_ends_.empty() ? "" : "/";
      path_ += visit.file.info.name;
      path_ends_.push_back(path_.size());
      visit.path = path_;
    }
    run.push_back(std::move(visit));
  }
  return run;
}

// Lists some directories of the next run. Returns false if none needed it.
bool TreeWalker::list_ahead() {
  std::vector<ArchivedFile> directories;
  uint64_t bytes = 0;
  for (size_t index = 0; index < std::min(pending_.size(), kRunLength); ++index) {
    const Pending& pending = pending_[index];
    if (pending.needs_listing) {
      bytes += pending.visit.file.metadata.size;
      if (bytes > kListedBytesAtOnce && !directories.empty()) {
        break;
      }
      directories.push_back(pending.visit.file);
    }
  }
  std::deque<Pending> window;
  for (Listing& listing : list_directories(store_, directories)) {
    for (; !pending_.front().needs_listing; pending_.pop_front()) {
      window.push_back(std::move(pending_.front()));
    }
    add_children(std::move(pending_.front()), std::move(listing), window);
    pending_.pop_front();
  }
  std::ranges::move(std::views::reverse(window), std::front_inserter(pending_));
  return !directories.empty();
}

void TreeWalker::add_children(Pending parent, Listing listing, std::deque<Pending>& window) {
  Pending& directory = window.emplace_back(std::move(parent));
  directory.needs_listing = false;
  directory.visit.errors = std::move(listing.errors);
  if (pending_bytes_ > kMaxPendingBytes || directory.visit.depth > kMaxTreeDepth ||
      directory.path_length > kMaxPathLength) {
    directory.visit.errors.emplace_back(base::ErrorKind::too_large,
                                        "the tree is too deep or too wide to go further");
    return;
  }
  for (ArchivedFile& file : listing.files) {
    Pending child{.visit = {std::move(file), directory.visit.depth + 1}};
    const DirEntry& info = child.visit.file.info;
    child.path_length = directory.path_length + 1 + info.name.size();
    child.needs_listing = info.is_directory();
    if (!directory.narrowed_path || select(child, joined(*directory.narrowed_path, info.name))) {
      pending_bytes_ += memory_of(child.visit);
      window.push_back(std::move(child));
    }
  }
}

// Whether the file at `path` is wanted, or leads to one that is.
bool TreeWalker::select(Pending& pending, const std::string& path) {
  const std::string prefix = path.empty() ? "" : path + "/";
  const auto below = wanted_.upper_bound(prefix);
  const bool leads_on = below != wanted_.end() && below->starts_with(prefix);
  missing_.erase(path);
  bool is_whole = wanted_.contains("");
  for (size_t end = 0; !is_whole && end != std::string::npos;) {
    end = path.find('/', end + 1);
    is_whole = wanted_.contains(path.substr(0, end));
  }
  if (leads_on) {
    pending.narrowed_path = path;
  }
  return is_whole || (leads_on && pending.needs_listing);
}

}  // namespace venti
