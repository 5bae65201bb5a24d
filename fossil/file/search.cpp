#include "fossil/file/search.h"

#include <deque>
#include <optional>

#include "base/text.h"
#include "fossil/file/identity.h"

namespace fossil {
namespace {

class IdentitySearch {
 public:
  IdentitySearch(Files& files, const User& user, uint64_t identity)
      : files_(files), user_(user), identity_(identity) {}

  // Breadth first, by paths, since nodes would keep every directory's index in memory.
  std::optional<std::string> from(const Handle& top) {
    for (pending_.emplace_back(); !pending_.empty(); pending_.pop_front()) {
      try {
        if (std::optional<std::string> path = look_in(top, pending_.front())) {
          return path;
        }
      } catch (const base::Error& error) {
        base::rethrow_if_outage(error);
      }
    }
    return std::nullopt;
  }

 private:
  std::optional<std::string> look_in(Handle directory, const std::string& path) {
    for (const std::string& name : base::split_path(path)) {
      directory = files_.walk(base::Wait::yes, user_, directory, name).handle;
    }
    require_access(user_, files_.status(base::Wait::yes, directory).entry, kMayRead);
    std::vector<Files::Listed> some = files_.list(base::Wait::yes, directory, 0);
    for (; !some.empty(); some = files_.list(base::Wait::yes, directory, some.back().next_cursor)) {
      for (const Files::Listed& file : some) {
        if (file.status.identity == identity_) {
          return path + "/" + file.status.entry.name;
        }
        if (may_hold_it(file.status)) {
          pending_.push_back(path + "/" + file.status.entry.name);
        }
      }
    }
    return std::nullopt;
  }

  bool may_hold_it(const FileStatus& file) const {
    if (!file.entry.is_directory()) {
      return false;
    }
    if (file.entry.has(venti::kModeSnapshot)) {
      return may_be_in_snapshot(identity_, file.identity);
    }
    const bool is_active = pending_.front().empty() && file.entry.name == kActiveName &&
                           file.identity == file.entry.qid;
    return !is_active || !is_in_snapshot(identity_);
  }

  Files& files_;
  const User& user_;
  const uint64_t identity_;
  std::deque<std::string> pending_;
};

}  // namespace

std::string search_for_identity(Files& files, const User& user, const Handle& top,
                                uint64_t identity) {
  std::optional<std::string> path = IdentitySearch(files, user, identity).from(top);
  if (!path) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  return std::move(*path);
}

}  // namespace fossil
