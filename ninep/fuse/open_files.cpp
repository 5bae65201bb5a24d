#include "ninep/fuse/open_files.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {

OpenFiles::OpenFiles(NodeTable& table, fuse_session& session)
    : table_(table), session_(session), watcher_([this] { watch(); }) {}

uint64_t OpenFiles::add(const std::shared_ptr<OpenFile>& opened) {
  const base::Lock lock(mutex_);
  files_[next_handle_] = opened;
  if (!std::exchange(is_watching_, true)) {
    watcher_.run_within(kWatchPeriod);
  }
  return next_handle_++;
}

std::shared_ptr<OpenFile> OpenFiles::get(uint64_t handle) const {
  const base::Lock lock(mutex_);
  return files_.at(handle);
}

void OpenFiles::remove(uint64_t handle) {
  // So that its clunk comes after the lock.
  const std::shared_ptr<OpenFile> opened = get(handle);
  const base::Lock lock(mutex_);
  files_.erase(handle);
}

bool OpenFiles::may_keep_pages(Node& node, const Attributes& attributes) const {
  // Or the new contents would be cut to the old size.
  if (table_.last_attributes(node).attributes.qid != attributes.qid) {
    drop_attributes(node);
  }
  table_.note_attributes(node, attributes);
  return node.version.exchange(attributes.qid.version) == attributes.qid.version;
}

// A negative offset spares the pages, so this does not wait.
void OpenFiles::drop_attributes(const Node& node) const {
  fuse_lowlevel_notify_inval_inode(&session_, node.id, -1, 0);
}

void OpenFiles::drop_pages(const Node& node) const {
  fuse_lowlevel_notify_inval_inode(&session_, node.id, 0, 0);
}

void OpenFiles::refresh(OpenFile& opened) const {
  const uint32_t version = opened.file()->attributes().qid.version;
  if (opened.node()->version != version) {
    drop_pages(*opened.node());
    opened.node()->version = version;
  }
}

void OpenFiles::refresh_or_drop(OpenFile& opened) const {
  try {
    refresh(opened);
  } catch (const std::exception&) {
    // Nothing vouches for the pages any more. Whoever reads next waits, or is told why not.
    drop_pages(*opened.node());
  }
}

void OpenFiles::refresh_neighbours(const OpenFile& opened) const {
  const NodePointer directory = table_.place_of(*opened.node()).parent;
  for (const std::shared_ptr<OpenFile>& other : regular_files()) {
    if (other->node() != opened.node() && table_.place_of(*other->node()).parent == directory) {
      refresh_or_drop(*other);
    }
  }
}

std::vector<std::shared_ptr<OpenFile>> OpenFiles::regular_files() const {
  std::vector<std::shared_ptr<OpenFile>> found;
  const base::Lock lock(mutex_);
  for (const auto& [handle, opened] : files_) {
    if (!opened->node()->is_directory) {
      found.push_back(opened);
    }
  }
  return found;
}

void OpenFiles::watch() {
  {
    const base::Lock lock(mutex_);
    is_watching_ = !files_.empty();
    if (is_watching_) {
      watcher_.run_within(kWatchPeriod);
    }
  }
  // Weak, so that a file that is closed meanwhile ends its locks at once.
  std::vector<std::weak_ptr<OpenFile>> watched;
  std::ranges::copy(regular_files(), std::back_inserter(watched));
  for (const std::weak_ptr<OpenFile>& known : watched) {
    if (const std::shared_ptr<OpenFile> opened = known.lock()) {
      refresh_or_drop(*opened);
    }
  }
}

}  // namespace ninep::fuse
