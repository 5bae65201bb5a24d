#include <sys/file.h>

#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

using LockType = Locks::Lock::Type;

LockType to_lock_type(bool is_read, bool is_write) {
  if (is_write) {
    return LockType::write;
  }
  return is_read ? LockType::read : LockType::unlock;
}

Locks::Lock to_lock(const struct flock& range) {
  return {.type = to_lock_type(range.l_type == F_RDLCK, range.l_type == F_WRLCK),
          .start = static_cast<uint64_t>(range.l_start),
          .length = static_cast<uint64_t>(range.l_len),
          .process = static_cast<uint32_t>(range.l_pid)};
}

void test_range(Bridge& bridge, Call& call, NodeId /*id*/, fuse_file_info* info,
                struct flock* range) {
  struct flock answer{};
  answer.l_type = F_UNLCK;
  if (const auto other =
          bridge.locks.conflict({*bridge.opened(info), info->lock_owner, to_lock(*range)})) {
    answer.l_type = other->type == LockType::write ? F_WRLCK : F_RDLCK;
    answer.l_start = static_cast<off_t>(other->start);
    answer.l_len = static_cast<off_t>(other->length);
    answer.l_pid = static_cast<pid_t>(other->process);
  }
  call.reply(fuse_reply_lock, &answer);
}

void lock_range(Bridge& bridge, Call& call, NodeId /*id*/, fuse_file_info* info,
                struct flock* range, int waits) {
  call.reply(fuse_reply_err, bridge.locks.change(call, {.opened = *bridge.opened(info),
                                                        .owner = info->lock_owner,
                                                        .lock = to_lock(*range),
                                                        .waits = waits != 0}));
}

void lock_whole(Bridge& bridge, Call& call, NodeId /*id*/, fuse_file_info* info, int flags) {
  const Locks::Lock lock{.type = to_lock_type((flags & LOCK_SH) != 0, (flags & LOCK_EX) != 0),
                         .process = static_cast<uint32_t>(call.caller.pid)};
  call.reply(fuse_reply_err, bridge.locks.change(call, {.opened = *bridge.opened(info),
                                                        .owner = info->lock_owner,
                                                        .lock = lock,
                                                        .waits = (flags & LOCK_NB) == 0,
                                                        .is_flock = true}));
}

}  // namespace

void add_lock_operations(fuse_lowlevel_ops& operations) {
  operations.getlk = operation<test_range, Effect::looks>;
  operations.setlk = operation<lock_range, Effect::changes>;
  operations.flock = operation<lock_whole, Effect::changes>;
}

}  // namespace ninep::fuse
