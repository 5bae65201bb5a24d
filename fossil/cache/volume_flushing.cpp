// When a volume commits and checkpoints, and what it does if that fails.

#include "base/unlocked.h"
#include "fossil/cache/volume.h"

namespace fossil {
namespace {

base::Error host_full_error(const base::Error& cause) {
  return {base::ErrorKind::no_space,
          fmt::format("writing waits until the host has room: {}", cause.what())};
}

}  // namespace

void Volume::recover() {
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
  Lock lock(mutex_);
  const uint64_t target = batches_taken_ + (buffer_.open_batch().empty() ? 0 : 1);
  while (batches_committed_ < target) {
    require_healthy();
    if (wait == base::Wait::no) {
      throw base::WouldWait();
    }
    if (flushing_) {
      changed_.wait(lock);
    } else {
      flush(lock, false);
    }
  }
}

void Volume::checkpoint() {
  if (options_.read_only) {
    return;
  }
  Lock lock(mutex_);
  changed_.wait(lock, [this] { return !flushing_; });
  require_healthy();
  flush(lock, true);
}

void Volume::flush(Lock& lock, bool with_checkpoint) {
  flushing_ = true;
  std::optional<base::Error> full;
  try {
    write_out(lock, with_checkpoint);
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
    const base::Unlocked unlocked(lock);
    if (!full || !was_full) {
      log_.error(error->what());
    }
    throw base::Error(*error);
  }
}

void Volume::write_out(Lock& lock, bool with_checkpoint) {
  if (checkpoint_unfinished_) {
    write_checkpoint(lock);
  }
  if (uncommitted_) {
    commit_batch(lock);
  }
  if (!buffer_.open_batch().empty()) {
    uncommitted_ = buffer_.take_batch();
    ++batches_taken_;
    commit_batch(lock);
  }
  if (with_checkpoint || buffer_.journaled_count() > cache_blocks_ / 8 ||
      buffer_.quarantined_count() >= kMostQuarantined) {
    write_checkpoint(lock);
  }
}

void Volume::commit_batch(Lock& lock) {
  if (!journal_.has_room_for(*uncommitted_)) {
    write_checkpoint(lock);
  }
  {
    const base::Unlocked unlocked(lock);
    journal_.commit(*uncommitted_);
  }
  buffer_.committed(*uncommitted_);
  uncommitted_.reset();
  ++batches_committed_;
  if (listener_) {
    listener_(false);
  }
  changed_.notify_all();
}

void Volume::write_checkpoint(Lock& lock) {
  checkpoint_unfinished_ = true;
  {
    const base::Unlocked unlocked(lock);
    journal_.checkpoint();
  }
  checkpoint_unfinished_ = false;
  buffer_.checkpointed();
}

}  // namespace fossil
