#include "ninep/fuse/locks.h"

#include <cerrno>

#include "base/host.h"

namespace ninep::fuse {

Locks::Locks(const OpenFiles& open_files, Failures& failures)
    : open_files_(open_files),
      failures_(failures),
      mount_number_(base::random_number()),
      task_([this] { serve_wishes(); }) {}

// The server tells owners apart by process too, but processes can share an owner. So an owner keeps
// the process that it first locked with.
Locks::Lock Locks::signed_by(const Key& owner, Lock lock) {
  lock.client = fmt::format("{:x}.{:x}", mount_number_, owner.second);
  const std::scoped_lock guard(mutex_);
  if (const auto holder = holders_.find(owner); holder != holders_.end()) {
    lock.process = holder->second.process;
  }
  return lock;
}

void Locks::change(Wish wish) {
  const Key owner{wish.opened->node().id, wish.owner};
  if (wish.lock.type == Lock::Type::unlock) {
    wish.opened->file()->try_lock(signed_by(owner, wish.lock));
    fuse_reply_err(wish.request, 0);
  } else {
    const std::scoped_lock guard(mutex_);
    if (stopped_) {
      fuse_reply_err(wish.request, ENOTCONN);
      return;
    }
    wishes_.push_back(std::move(wish));
  }
  task_.run_within({});
}

std::optional<Locks::Lock> Locks::conflict(const OpenFile& opened, uint64_t owner, Lock lock) {
  return opened.file()->conflicting_lock(signed_by({opened.node().id, owner}, std::move(lock)));
}

void Locks::release_owner(const OpenFile& opened, uint64_t owner) {
  const Key key{opened.node().id, owner};
  const Lock everything = signed_by(key, {});
  std::unique_lock guard(mutex_);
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
    const std::scoped_lock guard(mutex_);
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
bool Locks::settle(const Wish& wish) {
  const Key owner{wish.opened->node().id, wish.owner};
  const Lock lock = signed_by(owner, wish.lock);
  if (wish.opened->file()->try_lock(lock)) {
    {
      const std::scoped_lock guard(mutex_);
      holders_.try_emplace(owner, Holder{wish.opened->file(), lock.process});
    }
    // The new holder must see all that the last one wrote, wherever that was.
    open_files_.refresh(*wish.opened);
    fuse_reply_err(wish.request, 0);
    return true;
  }
  if (wish.is_flock) {
    // flock gives up the old lock first, so two who convert theirs do not wait for each other.
    release_owner(*wish.opened, wish.owner);
  }
  if (wish.waits && fuse_req_interrupted(wish.request) == 0) {
    return false;
  }
  fuse_reply_err(wish.request, wish.waits ? EINTR : EAGAIN);
  return true;
}

void Locks::serve_wishes() {
  std::vector<Wish> wishes;
  {
    const std::scoped_lock guard(mutex_);
    wishes.swap(wishes_);
  }
  std::erase_if(wishes, [&](const Wish& wish) {
    try {
      return settle(wish);
    } catch (const std::exception&) {
      failures_.reply(wish.request);
      return true;
    }
  });
  if (!wishes.empty()) {
    const std::scoped_lock guard(mutex_);
    wishes_.insert(wishes_.begin(), wishes.begin(), wishes.end());
    task_.run_within(kRetryPeriod);
  }
}

void Locks::stop() {
  task_.stop();
  const std::scoped_lock guard(mutex_);
  stopped_ = true;
  for (const Wish& wish : std::exchange(wishes_, {})) {
    fuse_reply_err(wish.request, ENOTCONN);
  }
}

}  // namespace ninep::fuse
