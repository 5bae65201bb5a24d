#include "ninep/fuse/locks.h"

#include <fmt/format.h>

#include "base/host.h"
#include "ninep/codec/extended_messages.h"
#include "ninep/codec/posix_fields.h"

namespace ninep::fuse {
namespace {

constexpr std::chrono::milliseconds kLockRetryPeriod{20};
constexpr std::chrono::milliseconds kLockRetrySoon{1};

// Each has a thread, and others must be left for those who are to unlock.
constexpr size_t kMostLockWaiters = 2048;

}  // namespace

Locks::Locks(const OpenFiles& open_files, const Notifier& notifier)
    : open_files_(open_files), notifier_(notifier), mount_number_(base::random_number()) {}

// Plain 9P2000.L tells owners apart by process too, but processes can share an owner.
Locks::Lock Locks::signed_lock(const Request& asked, const RemotePosixFile& file) const {
  Lock lock = asked.lock;
  lock.client = fmt::format("{:x}.{:x}{}", mount_number_, asked.owner, asked.is_flock ? ".f" : "");
  lock.process = file.is_extended() ? lock.process : 0;
  return lock;
}

// Returns the status without its news, which it has acted on.
uint8_t Locks::ask(const Request& asked, uint32_t flags) {
  const SharedFile file = asked.opened.file();
  const Lock lock = signed_lock(asked, *file);
  Node& node = *asked.opened.node();
  // The next holder must see what was written through a mapping too.
  if (lock.type != Lock::Type::write && node.lock_may_pass_on && node.mappable_openings > 0 &&
      asked.opened.lock_owners > 0) {
    notifier_.drop_pages(node.id);
  }
  const uint8_t status = file->ask_for_lock(lock, flags | (asked.is_flock ? kLockFlagFlock : 0));
  if ((status & ~kLockNews) != kLockGranted) {
    return status;
  }
  const bool unlocks = lock.type == Lock::Type::unlock;
  const bool may_leave_some = !file->is_extended() && (lock.start != 0 || lock.length != 0);
  note_holding(asked.opened, lock.client,
               !unlocks || may_leave_some || (status & kLockStillHeld) != 0);
  if (unlocks) {
    wake();
    return kLockGranted;
  }
  if (lock.type == Lock::Type::write) {
    node.lock_may_pass_on = (status & kLockMayPassOn) != 0;
  }
  // The new holder must see all that the last one wrote, wherever that was.
  open_files_.refresh(asked.opened);
  if ((status & kLockAfterOthers) != 0) {
    open_files_.refresh_neighbours(asked.opened);
  }
  return kLockGranted;
}

int Locks::change(const Call& call, const Request& asked) {
  for (bool is_first = true;; is_first = false) {
    const uint8_t status = ask(asked, asked.waits ? kLockFlagBlock : 0);
    if (status == kLockGranted) {
      return 0;
    }
    if (status != kLockBlocked && status != kLockSoon) {
      return status == kLockDeadlock ? EDEADLK : ENOLCK;
    }
    // flock gives up the old lock first, so two who convert theirs do not wait for each other.
    if (asked.is_flock && is_first) {
      ask({.opened = asked.opened, .owner = asked.owner, .is_flock = true}, 0);
    }
    if (status == kLockBlocked && !asked.waits) {
      return EAGAIN;
    }
    if (const int error = await(call, status == kLockSoon)) {
      if (asked.opened.file()->is_extended()) {
        ask(asked, kLockFlagGiveUp);
      }
      return error;
    }
  }
}

int Locks::await(const Call& call, bool is_soon) {
  const base::Lock guard(mutex_);
  if (!is_soon && (waiting_ >= kMostLockWaiters || call.is_interrupted())) {
    return waiting_ >= kMostLockWaiters ? ENOLCK : EINTR;
  }
  ++waiting_;
  changed_.wait_until(
      mutex_, std::chrono::steady_clock::now() + (is_soon ? kLockRetrySoon : kLockRetryPeriod));
  --waiting_;
  return 0;
}

std::optional<Locks::Lock> Locks::conflict(const Request& asked) const {
  const SharedFile file = asked.opened.file();
  return file->conflicting_lock(signed_lock(asked, *file));
}

void Locks::note_holding(OpenFile& opened, const std::string& owner, bool holds) {
  const NodeId id = opened.node()->id;
  const base::Lock guard(mutex_);
  if (holds) {
    opened.lock_owners += holdings_.emplace(id, owner, &opened).second ? 1 : 0;
    return;
  }
  auto holding = holdings_.lower_bound({id, owner, nullptr});
  while (holding != holdings_.end() && std::get<0>(*holding) == id &&
         std::get<1>(*holding) == owner) {
    --std::get<2>(*holding)->lock_owners;
    holding = holdings_.erase(holding);
  }
}

void Locks::note_closing(OpenFile& opened, uint64_t owner) {
  const NodeId id = opened.node()->id;
  base::Lock guard(mutex_);
  const auto holding = holdings_.lower_bound({id, "", nullptr});
  const bool is_locked = holding != holdings_.end() && std::get<0>(*holding) == id;
  guard.unlock();
  if (is_locked) {
    ask({opened, owner}, kLockFlagClosing);
  }
}

void Locks::note_closed(OpenFile& opened) {
  const NodeId id = opened.node()->id;
  const base::Lock guard(mutex_);
  auto holding = holdings_.lower_bound({id, "", nullptr});
  while (holding != holdings_.end() && std::get<0>(*holding) == id) {
    holding = std::get<2>(*holding) == &opened ? holdings_.erase(holding) : std::next(holding);
  }
}

}  // namespace ninep::fuse
