#include "ninep/fuse/locks.h"

#include <cerrno>

#include "base/host.h"

namespace ninep::fuse {

Locks::Locks(const OpenFiles& open_files, Failures& failures)
    : open_files_(open_files),
      failures_(failures),
      mount_number_(base::random_number()),
      task_([this] { retry_waiting(); }) {}

// The server tells owners apart by process too, but processes can share an owner. So an owner keeps
// the process that it first locked with.
Locks::Lock Locks::signed_by(const Key& owner, Lock lock) {
  lock.client = fmt::format("{:x}.{:x}", mount_number_, owner.second);
  const base::Lock guard(mutex_);
  if (const auto holder = holders_.find(owner); holder != holders_.end()) {
    lock.process = holder->second.process;
  }
  return lock;
}

void Locks::change(Request asked) {
  const Key owner{asked.opened->node().id, asked.owner};
  if (asked.lock.type == Lock::Type::unlock) {
    asked.opened->file()->try_lock(signed_by(owner, asked.lock));
    fuse_reply_err(asked.request, 0);
  } else {
    const base::Lock guard(mutex_);
    if (stopped_) {
      fuse_reply_err(asked.request, ENOTCONN);
      return;
    }
    waiting_.push_back(std::move(asked));
  }
  task_.run_within({});
}

std::optional<Locks::Lock> Locks::conflict(const OpenFile& opened, uint64_t owner, Lock lock) {
  return opened.file()->conflicting_lock(signed_by({opened.node().id, owner}, std::move(lock)));
}

void Locks::release_owner(const OpenFile& opened, uint64_t owner) {
  const Key key{opened.node().id, owner};
  const Lock everything = signed_by(key, {});
  base::Lock guard(mutex_);
  const auto holder = holders_.extract(key);
  guard.unlock();
  if (!holder.empty()) {
    holder.mapped().file->try_lock(everything);
    task_.run_within({});
  }
}

void Locks::release_file(const OpenFile& opened) {
  const NodeId id = opened.node().id;
  std::vector<uint64_t> owners;
  {
    const base::Lock guard(mutex_);
    const auto end = holders_.lower_bound({id + 1, 0});
    for (auto holder = holders_.lower_bound({id, 0}); holder != end; ++holder) {
      if (holder->second.file == opened.file()) {
        owners.push_back(holder->first.second);
      }
    }
  }
  for (const uint64_t owner : owners) {
    release_owner(opened, owner);
  }
}

// Returns whether the request has been answered.
bool Locks::try_answer(const Request& asked) {
  const Key owner{asked.opened->node().id, asked.owner};
  const Lock lock = signed_by(owner, asked.lock);
  if (asked.opened->file()->try_lock(lock)) {
    {
      const base::Lock guard(mutex_);
      holders_.try_emplace(owner, Holder{asked.opened->file(), lock.process});
    }
    // The new holder must see all that the last one wrote, wherever that was.
    open_files_.refresh(*asked.opened);
    fuse_reply_err(asked.request, 0);
    return true;
  }
  if (asked.is_flock) {
    // flock gives up the old lock first, so two who convert theirs do not wait for each other.
    release_owner(*asked.opened, asked.owner);
  }
  if (asked.waits && fuse_req_interrupted(asked.request) == 0) {
    return false;
  }
  fuse_reply_err(asked.request, asked.waits ? EINTR : EAGAIN);
  return true;
}

void Locks::retry_waiting() {
  std::vector<Request> waiting;
  {
    const base::Lock guard(mutex_);
    waiting.swap(waiting_);
  }
  std::erase_if(waiting, [&](const Request& asked) {
    try {
      return try_answer(asked);
    } catch (const std::exception&) {
      failures_.reply(asked.request);
      return true;
    }
  });
  if (!waiting.empty()) {
    const base::Lock guard(mutex_);
    waiting_.insert(waiting_.begin(), waiting.begin(), waiting.end());
    task_.run_within(kRetryPeriod);
  }
}

void Locks::stop() {
  task_.stop();
  const base::Lock guard(mutex_);
  stopped_ = true;
  for (const Request& asked : std::exchange(waiting_, {})) {
    fuse_reply_err(asked.request, ENOTCONN);
  }
}

}  // namespace ninep::fuse
