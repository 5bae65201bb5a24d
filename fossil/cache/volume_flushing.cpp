// When a volume commits and checkpoints, and what it does if that fails.

#include <utility>

#include "base/at_end.h"
#include "fossil/cache/volume.h"

namespace fossil {
namespace {

constexpr uint64_t kFrozenCacheBytes = 32 * base::kMiB;

base::Error host_full_error(const base::Error& cause) {
  return {base::ErrorKind::no_space,
          fmt::format("writing waits until the host has room: {}", cause.what())};
}

}  // namespace

void Volume::recover() {
  const base::Lock lock(mutex_);
  journal_.recover(log_);
  if (options_.read_only) {
    buffer_.recovered(journal_.images());
    return;
  }
  try {
    journal_.checkpoint();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space) {
      throw;
    }
    buffer_.recovered(journal_.images());
    host_is_full_ = true;
    checkpoint_unfinished_ = true;
    log_.error(host_full_error(error).what());
  }
}

void Volume::sync(base::Wait wait) {
  const base::Lock lock(mutex_);
  const uint64_t target = batches_taken_ + (buffer_.open_batch().empty() ? 0 : 1);
  while (batches_committed_ < target) {
    require_healthy();
    if (wait == base::Wait::no) {
      throw base::WouldWait();
    }
    if (flushing_) {
      changed_.wait(mutex_);
    } else {
      flush(false);
    }
  }
}

void Volume::checkpoint() {
  if (options_.read_only) {
    return;
  }
  const base::Lock lock(mutex_);
  while (flushing_) {
    changed_.wait(mutex_);
  }
  require_healthy();
  flush(true);
}

void Volume::with_frozen_copy(const std::function<void(Volume&)>& work) {
  const base::Lock lock(freeze_mutex_);
  if (!try_freeze()) {
    work(*this);
    return;
  }
  const base::AtEnd thaw([this] { device_.thaw(); });
  FrozenDisk disk(device_);
  Volume copy(disk, Anchor::read(disk), venti_, log_,
              {.cache_bytes = kFrozenCacheBytes, .read_only = true});
  work(copy);
}

bool Volume::try_freeze() {
  const base::Lock lock(mutex_);
  while (flushing_) {
    changed_.wait(mutex_);
  }
  if (options_.read_only || failure_) {
    return false;
  }
  try {
    flush(true);
  } catch (const base::Error&) {
    return false;
  }
  device_.freeze();
  return true;
}

void Volume::flush(bool with_checkpoint) {
  flushing_ = true;
  std::optional<base::Error> full;
  try {
    write_out(with_checkpoint);
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::no_space) {
      full = host_full_error(error);
    } else {
      failure_ = base::Error(
          base::ErrorKind::device_failed,
          fmt::format("writing has stopped until the server is restarted: {}", error.what()));
    }
  }
  flushing_ = false;
  changed_.notify_all();

  const bool was_full = std::exchange(host_is_full_, full.has_value());
  if (const std::optional<base::Error> error = failure_ ? failure_ : full) {
    const base::Unlocked unlocked(mutex_);
    if (!full || !was_full) {
      log_.error(error->what());
    }
    throw base::Error(*error);
  }
}

void Volume::write_out(bool with_checkpoint) {
  if (checkpoint_unfinished_) {
    write_checkpoint();
  }
  if (uncommitted_) {
    commit_batch();
  }
  if (!buffer_.open_batch().empty()) {
    uncommitted_ = buffer_.take_batch();
    ++batches_taken_;
    commit_batch();
  }
  if (with_checkpoint || buffer_.journaled_count() > cache_blocks_ / 8 ||
      buffer_.quarantined_count() >= kMostQuarantined) {
    write_checkpoint();
  }
}

void Volume::commit_batch() {
  if (!journal_.has_room_for(*uncommitted_)) {
    write_checkpoint();
  }
  {
    // Only the thread that is flushing touches it.
    const CommitBatch& batch = *uncommitted_;
    const base::Unlocked unlocked(mutex_);
    journal_.commit(batch);
  }
  buffer_.committed(*uncommitted_);
  uncommitted_.reset();
  ++batches_committed_;
  if (listener_) {
    listener_(false);
  }
  changed_.notify_all();
}

void Volume::write_checkpoint() {
  checkpoint_unfinished_ = true;
  {
    const base::Unlocked unlocked(mutex_);
    journal_.checkpoint();
  }
  checkpoint_unfinished_ = false;
  buffer_.checkpointed();
}

}  // namespace fossil
