#include "ninep/fuse/open_files.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace ninep::fuse {

OpenFiles::OpenFiles(NodeTable& table, Cache& cache, Notifier& notifier)
    : table_(table), cache_(cache), notifier_(notifier), watcher_([this] { watch(); }) {}

uint64_t OpenFiles::add(const std::shared_ptr<OpenFile>& opened) {
  const bool has_grown = opened->node()->kernel_size < table_.last_attributes(*opened->node()).size;
  const base::Lock lock(mutex_);
  files_[next_handle_] = opened;
  if (!std::exchange(is_watching_, true)) {
    watcher_.run_within(kWatchPeriod);
  }
  if (has_grown) {
    refresh_soon();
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
  if (table_.last_attributes(node).qid != attributes.qid) {
    notifier_.drop_attributes(node.id);
  }
  node.kernel_size = std::min(table_.last_attributes(node).size, attributes.size);
  table_.note_attributes(node, attributes);
  return node.version.exchange(attributes.qid.version) == attributes.qid.version &&
         !node.is_in_doubt;
}

void OpenFiles::adopt(OpenFile& opened, const Attributes& attributes) const {
  Node& node = *opened.node();
  if (node.is_in_doubt.exchange(false) || node.version != attributes.qid.version) {
    notifier_.drop_pages(node.id);
    node.version = attributes.qid.version;
    node.kernel_size = std::min(node.kernel_size.load(), attributes.size);
  }
  uint8_t last_byte = 0;
  if (attributes.size > node.kernel_size && opened.is_readable() &&
      opened.file()->read(attributes.size - 1, {&last_byte, 1}) == 1) {
    notifier_.raise_size(node.id, attributes.size, last_byte);
    node.kernel_size = attributes.size;
  }
}

void OpenFiles::refresh(OpenFile& opened) const {
  const Cache::Ticket ticket = cache_.ticket();
  const Attributes attributes = opened.file()->attributes();
  cache_.note_attributes(ticket, opened.node(), attributes);
  adopt(opened, attributes);
}

void OpenFiles::refresh_or_drop(OpenFile& opened,
                                const std::optional<Cache::KnownAttributes>& known) const {
  try {
    if (known) {
      adopt(opened, known->attributes);
    } else {
      refresh(opened);
    }
  } catch (const std::exception&) {
    // Nothing vouches for the pages any more. Whoever reads next waits, or is told why not.
    notifier_.drop_pages(opened.node()->id);
  }
}

void OpenFiles::refresh_neighbours(const OpenFile& opened) const {
  const NodePointer directory = table_.place_of(*opened.node()).parent;
  for (const std::shared_ptr<OpenFile>& other : all()) {
    if (other->node() != opened.node() && table_.place_of(*other->node()).parent == directory) {
      refresh_or_drop(*other);
    }
  }
}

std::vector<std::shared_ptr<OpenFile>> OpenFiles::all() const {
  std::vector<std::shared_ptr<OpenFile>> found;
  const base::Lock lock(mutex_);
  found.reserve(files_.size());
  for (const auto& [handle, opened] : files_) {
    found.push_back(opened);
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
  std::ranges::copy(all(), std::back_inserter(watched));
  for (const std::weak_ptr<OpenFile>& known : watched) {
    if (const std::shared_ptr<OpenFile> opened = known.lock()) {
      refresh_or_drop(*opened, cache_.attributes(opened->node()->id));
    }
  }
}

}  // namespace ninep::fuse
