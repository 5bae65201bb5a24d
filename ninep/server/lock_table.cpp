#include "ninep/server/lock_table.h"

#include <algorithm>
#include <cerrno>

#include "ninep/codec/misuse.h"
#include "ninep/codec/posix_fields.h"

namespace ninep {
namespace {

constexpr uint64_t kLastOffset = INT64_MAX;

}  // namespace

bool LockTable::Lock::excludes(const Lock& other) const {
  return (type == kLockWrite || other.type == kLockWrite) && overlaps(other) &&
         !shares_owner(other);
}

bool LockTable::Lock::merges_with(const Lock& other) const {
  const bool touches = first <= other.last + 1 && other.first <= last + 1;
  return touches && type == other.type && fid == other.fid && shares_owner(other);
}

Rlock LockHolder::lock(uint64_t path, const Tlock& request) {
  const Lock wanted = described(request.fid, request.type, request.lock);
  path_of_fid_[request.fid] = path;
  const base::Lock guard(table_->mutex_);
  std::vector<Lock>& held = table_->files_[path];
  const uint8_t status = apply(held, wanted);
  if (held.empty()) {
    table_->files_.erase(path);
  }
  return {status};
}

Rgetlock LockHolder::find_conflict(uint64_t path, const Tgetlock& request) const {
  // Linux does not say which type it has in mind, so any lock may be in its way. It has already
  // looked among its own processes' locks, knowing the type.
  const bool is_vague = request.type == kLockNone;
  const Lock wanted = described(request.fid, is_vague ? kLockWrite : request.type, request.lock);
  const base::Lock guard(table_->mutex_);
  if (const auto file = table_->files_.find(path); file != table_->files_.end()) {
    for (const Lock& held : file->second) {
      if (held.excludes(wanted) && !(is_vague && held.shares_client(wanted))) {
        const uint64_t length = held.last == kLastOffset ? 0 : held.last - held.first + 1;
        return {held.type, {held.first, length, held.process, held.client}};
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
  const base::Lock guard(table_->mutex_);
  if (const auto file = table_->files_.find(entry.mapped()); file != table_->files_.end()) {
    count_ -= std::erase_if(
        file->second, [&](const Lock& held) { return held.holder == this && held.fid == fid; });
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

LockHolder::Lock LockHolder::described(uint32_t fid, uint8_t type, const WireLock& lock) const {
  require(type <= kLockNone, EINVAL, "illegal lock type");
  require(lock.client.size() <= kMaxNameSize, EINVAL, "illegal client name");
  require(lock.start <= kLastOffset && lock.length <= kLastOffset - lock.start + 1, EINVAL,
          "illegal lock range");
  const uint64_t last = lock.length == 0 ? kLastOffset : lock.start + lock.length - 1;
  return {this, lock.client, lock.process, fid, type, lock.start, last};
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
  const auto is_in_the_way = [&](const Lock& lock) { return lock.excludes(wanted); };
  if (wanted.type != kLockNone && std::ranges::any_of(held, is_in_the_way)) {
    return kLockBlocked;
  }
  std::vector<Lock> changed = with_lock(held, wanted);
  const size_t count = count_ + changed.size() - held.size();
  if (count > limit_) {
    return kLockFailed;
  }
  count_ = count;
  held = std::move(changed);
  return kLockGranted;
}

}  // namespace ninep
