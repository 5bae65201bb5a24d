#include "ninep/fuse/open_files.h"

#include "ninep/fuse/libfuse.h"

namespace ninep::fuse {

OpenFile::OpenFile(std::shared_ptr<Node> node, RemotePosixFile file, OpenMode mode)
    : node_(std::move(node)),
      file_(std::make_shared<const RemotePosixFile>(std::move(file))),
      appends_(mode.append && !mode.read) {}

const RemotePosixFile& OpenFile::writer(bool appends) {
  if (appends == appends_) {
    return *file_;
  }
  const base::Lock lock(mutex_);
  if (!other_writer_) {
    try {
      RemotePosixFile other = file_->walk("");
      other.open({.write = true, .append = appends});
      other_writer_ = std::move(other);
    } catch (const base::Error& error) {
      // The file's mode may no longer allow it. The kernel's idea of the end then has to do.
      if (!appends || base::is_io_failure(error.kind())) {
        throw;
      }
      return *file_;
    }
  }
  return *other_writer_;
}

OpenFiles::OpenFiles(NodeTable& nodes, fuse_session& session)
    : nodes_(nodes), session_(session), watcher_([this] { watch(); }) {}

uint64_t OpenFiles::add(uint32_t uid, const std::shared_ptr<OpenFile>& opened) {
  if (!opened->file()->qid().is_directory()) {
    nodes_.note_opened(opened->node(), uid, opened->file());
  }
  const base::Lock lock(mutex_);
  files_[next_handle_] = opened;
  watcher_.run_within(kWatchPeriod);
  return next_handle_++;
}

std::shared_ptr<OpenFile> OpenFiles::get(uint64_t handle) const {
  const base::Lock lock(mutex_);
  return files_.at(handle);
}

void OpenFiles::remove(uint64_t handle) {
  const std::shared_ptr<OpenFile> opened = get(handle);
  nodes_.note_closed(opened->node(), opened->file());
  const base::Lock lock(mutex_);
  files_.erase(handle);
}

bool OpenFiles::may_keep_pages(const OpenFile& opened) const {
  const uint32_t version = opened.file()->qid().version;
  if (opened.node().version.exchange(version) == version) {
    return true;
  }
  // Or the new contents would be cut to the old size. A negative offset spares the pages, so this
  // does not wait.
  fuse_lowlevel_notify_inval_inode(&session_, opened.node().id, -1, 0);
  return false;
}

void OpenFiles::refresh(const OpenFile& opened) const {
  const uint32_t version = opened.file()->attributes().qid.version;
  if (opened.node().version != version) {
    fuse_lowlevel_notify_inval_inode(&session_, opened.node().id, 0, 0);
    opened.node().version = version;
  }
}

void OpenFiles::watch() {
  std::unordered_map<NodeId, std::shared_ptr<OpenFile>> watched;
  {
    const base::Lock lock(mutex_);
    for (const auto& [handle, opened] : files_) {
      if (!opened->file()->qid().is_directory()) {
        watched.try_emplace(opened->node().id, opened);
      }
    }
  }
  if (!watched.empty()) {
    watcher_.run_within(kWatchPeriod);
  }
  for (const auto& [id, opened] : watched) {
    try {
      refresh(*opened);
    } catch (const std::exception&) {
      // Nothing vouches for the pages any more. Whoever reads next is told why.
      fuse_lowlevel_notify_inval_inode(&session_, id, 0, 0);
    }
  }
}

}  // namespace ninep::fuse
