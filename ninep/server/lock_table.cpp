#include "ninep/server/lock_table.h"

#include <algorithm>
#include <cerrno>
#include <span>
#include <utility>

#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

constexpr uint64_t kLastOffset = INT64_MAX;

// Linux tells a mount that a descriptor is being closed at once, but only afterwards that it was
// the last. This is how long that may take.
constexpr std::chrono::milliseconds kClosingTime{250};

}  // namespace

bool LockTable::Lock::shares_owner(const Lock& other) const {
  return shares_client(other) &&
         (holder->client_ == LockClient::extended || process == other.process);
}

bool LockTable::Lock::excludes(const Lock& other) const {
  const bool kinds_meet = kind == other.kind || kind == Kind::either || other.kind == Kind::either;
  if (holder == other.holder && holder->client_ == LockClient::linux_kernel) {
    return false;
  }
  if (holder != other.holder && is_shared_memory && other.is_shared_memory) {
    return kinds_meet;
  }
  return kinds_meet && (type == kLockWrite || other.type == kLockWrite) && overlaps(other) &&
         !shares_owner(other);
}

bool LockTable::Lock::merges_with(const Lock& other) const {
  const bool touches = first <= other.last + 1 && other.first <= last + 1;
  return touches && type == other.type && fid == other.fid && shares_owner(other);
}

// Follows who waits for whom, from `waiter` on.
bool LockTable::would_deadlock(const Waiter& waiter) const {
  std::vector<const Waiter*> reached{&waiter};
  for (size_t next = 0; next < reached.size(); ++next) {
    const Waiter& blocked = *reached[next];
    const auto file = files_.find(blocked.path);
    for (const Lock& held : file != files_.end() ? file->second : std::span<const Lock>()) {
      if (!held.excludes(blocked.wanted)) {
        continue;
      }
      if (held.shares_owner(waiter.wanted)) {
        return true;
      }
      for (const Waiter& other : waiters_) {
        if (other.wanted.shares_owner(held) && std::ranges::count(reached, &other) == 0) {
          reached.push_back(&other);
        }
      }
    }
  }
  return false;
}

void LockHolder::renew_lease() {
  if (has_lapsed_) {
    base::fail(base::ErrorKind::unavailable,
               "the client was silent for too long to keep its locks");
  }
  if (client_ == LockClient::extended) {
    lease_end_ = Clock::now() + lease_;
  }
}

Rlock LockHolder::lock(LockedFile file, const Tlock& request) {
  const uint32_t flags = client_ == LockClient::extended ? request.flags : 0;
  const Lock wanted = described(file, request);
  path_of_fid_[request.fid] = file.path;
  const base::Lock guard(table_->mutex_);
  std::erase_if(table_->waiters_, [&](const LockTable::Waiter& waiter) {
    return waiter.path == file.path && waiter.wanted.shares_owner(wanted) &&
           waiter.wanted.overlaps(wanted);
  });
  if ((flags & kLockFlagGiveUp) != 0) {
    return {kLockBlocked};
  }
  std::vector<Lock>& held = table_->files_[file.path];
  uint8_t status = refusal(held, {file.path, wanted}, (flags & kLockFlagBlock) != 0);
  if (status == kLockGranted) {
    status = apply(held, wanted);
  }
  if (status == kLockGranted && client_ == LockClient::extended) {
    status = news_for(held, wanted);
  }
  for (Lock& lock : held) {
    if ((flags & kLockFlagClosing) != 0 && lock.holder == this && lock.fid == request.fid) {
      lock.closing_until = Clock::now() + kClosingTime;
    }
  }
  if (held.empty()) {
    table_->files_.erase(file.path);
  }
  return {status};
}

Rgetlock LockHolder::find_conflict(LockedFile file, const Tgetlock& request) {
  // Linux does not say which type it has in mind, so any lock may be in its way. It has already
  // looked among its own processes' locks, knowing the type.
  const bool is_vague = request.type == kLockNone;
  const Lock wanted =
      described(file, {request.fid, is_vague ? kLockWrite : request.type, 0, request.lock});
  const base::Lock guard(table_->mutex_);
  if (const auto locks = table_->files_.find(file.path); locks != table_->files_.end()) {
    break_lapsed(locks->second, wanted);
    for (const Lock& held : locks->second) {
      if (held.excludes(wanted) && !(is_vague && held.shares_client(wanted))) {
        const uint64_t length = held.last == kLastOffset ? 0 : held.last - held.first + 1;
        const uint8_t type = held.is_shared_memory && held.holder != this ? kLockWrite : held.type;
        return {type, {held.first, length, held.process, held.client}};
      }
    }
  }
  return {kLockNone, request.lock};
}

void LockHolder::release(uint32_t fid) {
  const auto entry = path_of_fid_.extract(fid);
  if (entry.empty()) {
    return;
  }
  const auto is_its = [&](const Lock& lock) { return lock.holder == this && lock.fid == fid; };
  const base::Lock guard(table_->mutex_);
  std::erase_if(table_->waiters_,
                [&](const LockTable::Waiter& waiter) { return is_its(waiter.wanted); });
  if (const auto file = table_->files_.find(entry.mapped()); file != table_->files_.end()) {
    count_ -= std::erase_if(file->second, is_its);
    count_change();
    if (file->second.empty()) {
      table_->files_.erase(file);
    }
  }
}

void LockHolder::release_all() {
  while (!path_of_fid_.empty()) {
    release(path_of_fid_.begin()->first);
  }
}

LockHolder::Lock LockHolder::described(LockedFile file, const Tlock& request) {
  const WireLock& lock = request.lock;
  require(request.type <= kLockNone, EINVAL, "illegal lock type");
  require(lock.client.size() <= kMaxNameSize, EINVAL, "illegal client name");
  require(lock.start <= kLastOffset && lock.length <= kLastOffset - lock.start + 1, EINVAL,
          "illegal lock range");
  const uint64_t last = lock.length == 0 ? kLastOffset : lock.start + lock.length - 1;
  LockTable::Kind kind = LockTable::Kind::range;
  if (client_ != LockClient::extended && lock.start == 0 && last == kLastOffset) {
    kind = LockTable::Kind::either;
  } else if (client_ == LockClient::extended && (request.flags & kLockFlagFlock) != 0) {
    kind = LockTable::Kind::flock;
  }
  return {this,       lock.client, lock.process, request.fid,          request.type,
          lock.start, last,        kind,         file.is_shared_memory};
}

void LockHolder::break_lapsed(std::vector<Lock>& held, const Lock& wanted) {
  std::erase_if(held, [&](const Lock& lock) {
    const bool is_broken = lock.holder != wanted.holder && lock.excludes(wanted) &&
                           Clock::now() > lock.holder->lease_end_.load();
    if (is_broken) {
      lock.holder->has_lapsed_ = true;
      --lock.holder->count_;
    }
    return is_broken;
  });
}

// kLockGranted if nothing is in the way.
uint8_t LockHolder::refusal(std::vector<Lock>& held, const LockTable::Waiter& asker, bool waits) {
  table_->mutex_.assert_held();
  const Lock& wanted = asker.wanted;
  if (wanted.type == kLockNone) {
    return kLockGranted;
  }
  break_lapsed(held, wanted);
  const auto is_in_the_way = [&](const Lock& lock) { return lock.excludes(wanted); };
  const auto is_to_stay = [&](const Lock& lock) {
    return is_in_the_way(lock) && Clock::now() >= lock.closing_until;
  };
  if (std::ranges::none_of(held, is_in_the_way)) {
    return kLockGranted;
  }
  if (client_ == LockClient::extended && std::ranges::none_of(held, is_to_stay)) {
    return kLockSoon;
  }
  // As on Linux, only fcntl's locks are looked at for that.
  if (waits && wanted.kind == LockTable::Kind::range && table_->waiters_.size() < limit_) {
    if (table_->would_deadlock(asker)) {
      return kLockDeadlock;
    }
    table_->waiters_.push_back(asker);
  }
  return kLockBlocked;
}

// `wanted` takes the place of whatever its owner had in its range.
std::vector<LockHolder::Lock> LockHolder::with_lock(const std::vector<Lock>& held,
                                                    const Lock& wanted) {
  std::vector<Lock> result;
  Lock merged = wanted;
  for (const Lock& lock : held) {
    if (lock.merges_with(wanted)) {
      merged.first = std::min(merged.first, lock.first);
      merged.last = std::max(merged.last, lock.last);
    } else if (lock.overlaps(wanted) && lock.shares_owner(wanted)) {
      if (lock.first < wanted.first) {
        result.emplace_back(lock).last = wanted.first - 1;
      }
      if (lock.last > wanted.last) {
        result.emplace_back(lock).first = wanted.last + 1;
      }
    } else {
      result.push_back(lock);
    }
  }
  if (wanted.type != kLockNone) {
    result.push_back(std::move(merged));
  }
  return result;
}

uint8_t LockHolder::apply(std::vector<Lock>& held, const Lock& wanted) {
  std::vector<Lock> changed = with_lock(held, wanted);
  const size_t count = count_ + changed.size() - held.size();
  if (count > limit_) {
    return kLockFailed;
  }
  count_ = count;
  held = std::move(changed);
  count_change();
  return kLockGranted;
}

uint8_t LockHolder::news_for(const std::vector<Lock>& held, const Lock& granted) {
  table_->mutex_.assert_held();
  const auto is_its = [&](const Lock& lock) { return lock.shares_owner(granted); };
  uint8_t news = std::ranges::any_of(held, is_its) ? kLockStillHeld : 0;
  const uint64_t others = table_->changes_ - own_changes_;
  if (granted.type != kLockNone && std::exchange(others_changes_seen_, others) != others) {
    news |= kLockAfterOthers;
  }
  if (granted.type == kLockWrite && !granted.is_shared_memory && table_->holder_count_ > 1) {
    news |= kLockMayPassOn;
  }
  return news;
}

void LockHolder::count_change() {
  table_->mutex_.assert_held();
  ++table_->changes_;
  ++own_changes_;
}

}  // namespace ninep
