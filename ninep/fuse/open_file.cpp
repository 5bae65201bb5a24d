#include "ninep/fuse/open_file.h"

#include <fcntl.h>

#include "base/text.h"

namespace ninep::fuse {

OpenFile::OpenFile(const Parts& parts, NodePointer node, uint32_t uid, int flags, SharedFile file)
    : parts_(parts),
      node_(std::move(node)),
      uid_(uid),
      flags_(flags),
      file_(std::move(file)),
      run_(parts_.link.run().id) {
  parts_.table.note_opened(*node_, uid_, file_);
  node_->mappable_openings += may_be_mapped() ? 1 : 0;
}

OpenFile::~OpenFile() {
  node_->mappable_openings -= may_be_mapped() ? 1 : 0;
  parts_.table.note_closed(*node_, file_);
  if (refusal_) {
    node_->lacks_writes = false;
  }
}

// Each write says for itself whether it appends, since fcntl can change that.
OpenMode OpenFile::mode_for(int flags) {
  return {.read = (flags & O_ACCMODE) != O_WRONLY,
          .write = (flags & O_ACCMODE) != O_RDONLY,
          .truncate = (flags & O_TRUNC) != 0};
}

bool OpenFile::is_synchronous() const {
  return (flags_ & O_DSYNC) != 0;
}

bool OpenFile::may_be_mapped() const {
  return (flags_ & O_ACCMODE) == O_RDWR;
}

SharedFile OpenFile::file() {
  while (true) {
    base::Lock lock(mutex_);
    if (refusal_) {
      throw base::Error(*refusal_);
    }
    SharedFile present = file_;
    lock.unlock();
    if (!present) {
      base::fail(base::ErrorKind::device_failed, "the file did not outlast its connection");
    }
    if (present->is_connected()) {
      return present;
    }
    reopen(present);
  }
}

SharedFile OpenFile::reusable_file() const {
  const base::Lock lock(mutex_);
  const bool is_plain = file_ && file_->qid().type == 0 && (flags_ & O_ACCMODE) == O_RDONLY;
  return is_plain && lock_owners == 0 ? file_ : nullptr;
}

void OpenFile::fail(const base::Error& refusal) {
  may_write_behind_ = false;
  node_->lacks_writes = true;
  log_failure(fmt::format("its last writes were not made: {}", refusal.what()));
  const base::Lock lock(mutex_);
  const bool is_full = refusal.kind() == base::ErrorKind::no_space;
  refusal_.emplace(is_full ? refusal.kind() : base::ErrorKind::device_failed, refusal.what());
}

void OpenFile::log_failure(std::string_view reason) const {
  const std::string name = parts_.table.place_of(*node_).name;
  parts_.log.error(fmt::format("{} fails for those who had it open, since {}",
                               name.empty() ? "a removed file" : base::printable(name), reason));
}

void OpenFile::reopen(const SharedFile& old) {
  const base::Lock reopening(reopen_mutex_);
  if (const base::Lock lock(mutex_); file_ != old) {
    return;
  }
  may_write_behind_ = false;
  std::optional<RemotePosixFile::Found> found;
  SharedFile opened;
  if (const std::optional<std::string_view> loss = try_reopen(found)) {
    log_failure(*loss);
  } else {
    opened = std::make_shared<const RemotePosixFile>(std::move(found->file));
    parts_.table.note_opened(*node_, uid_, opened);
  }
  parts_.table.note_closed(*node_, old);
  const uint64_t run = parts_.link.run().id;
  const base::Lock lock(mutex_);
  file_ = opened;
  // What has come through a restart is on the disk.
  if (opened && run != run_) {
    unsynced_.reset();
  }
  run_ = run;
}

// Returns why it cannot be done. Throws while there is no connection.
std::optional<std::string_view> OpenFile::try_reopen(std::optional<RemotePosixFile::Found>& found) {
  if (lock_owners > 0) {
    return "their locks ended with the connection";
  }
  try {
    const SharedFile file = parts_.resolver.file(node_, uid_, Resolver::Search::always);
    found = file->open_as(mode_for(flags_ & ~O_TRUNC));
  } catch (const StaleNode&) {
    return "the server no longer has it";
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    return "it cannot be opened again";
  }
  if (!has_kept_writes(found->attributes)) {
    return "the server may have lost their last writes";
  }
  return std::nullopt;
}

// A crash keeps the changes up to some moment. So if the file's last change is from before the
// restart and no older than ours, ours is there.
bool OpenFile::has_kept_writes(const Attributes& now) const {
  const ServerRun run = parts_.link.run();
  const base::Lock lock(mutex_);
  if (!unsynced_ || (run_ != 0 && (run_ == run.id || run_ == run.last_clean))) {
    return true;
  }
  return now.ctime < run.start && now.ctime >= unsynced_->ctime &&
         now.qid.version >= unsynced_->qid.version;
}

void OpenFile::note_changed(const Attributes& attributes) {
  parts_.table.note_attributes(*node_, attributes);
  const base::Lock lock(mutex_);
  if (!unsynced_ || attributes.qid.version >= unsynced_->qid.version) {
    unsynced_ = attributes;
  }
}

void OpenFile::sync() {
  sync_by([this] { file()->sync(); });
}

void OpenFile::sync_by(const std::function<void()>& action) {
  base::Lock before(mutex_);
  const std::optional<Attributes> covered = unsynced_;
  before.unlock();
  const auto start = UnsyncedChanges::Clock::now();
  action();
  parts_.link.unsynced().note_synced(start);
  const base::Lock after(mutex_);
  if (unsynced_ == covered) {
    unsynced_.reset();
  }
}

bool OpenFile::has_something_to_lose() const {
  const base::Lock lock(mutex_);
  return unsynced_ || refusal_;
}

}  // namespace ninep::fuse
