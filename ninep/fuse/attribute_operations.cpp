#include <sys/stat.h>
#include <sys/statvfs.h>

#include <climits>

#include "ninep/fuse/bridge.h"
#include "ninep/fuse/newer_kernels.h"
#include "ninep/fuse/privileges.h"

namespace ninep::fuse {
namespace {

timespec to_timespec(const base::Timestamp& time) {
  return {time.seconds, time.nanoseconds};
}

struct stat to_stat(const Attributes& attributes) {
  struct stat status{};
  status.st_ino = attributes.qid.path;
  status.st_mode = attributes.mode;
  status.st_nlink = attributes.links;
  status.st_uid = attributes.uid;
  status.st_gid = attributes.gid;
  status.st_rdev = attributes.device;
  status.st_size = static_cast<off_t>(attributes.size);
  status.st_blksize = kPreferredTransferSize;
  status.st_blocks = static_cast<blkcnt_t>(base::divide_up(attributes.stored_bytes, 512));
  status.st_atim = to_timespec(attributes.atime);
  status.st_mtim = to_timespec(attributes.mtime);
  status.st_ctim = to_timespec(attributes.ctime);
  return status;
}

void get_attributes(Bridge& bridge, Call& call, NodeId id, fuse_file_info* info) {
  if (info != nullptr) {
    bridge.opened(info)->file();
  }
  const auto [attributes, life] = bridge.attributes(call, bridge.node(call, id));
  const struct stat status = to_stat(attributes);
  if (is_answering_statx()) {
    call.reply(reply_statx, status, attributes.birth_time,
               duration_cast<std::chrono::nanoseconds>(life));
  } else {
    call.reply(fuse_reply_attr, &status, life.count());
  }
}

TimeChange to_time_change(const timespec& time, bool is_now) {
  if (is_now) {
    return {};
  }
  return {base::Timestamp{time.tv_sec, static_cast<uint32_t>(time.tv_nsec)}};
}

AttributeChange to_change(const struct stat& wanted, int fields) {
  const auto has = [&](int field) { return (fields & field) != 0; };
  AttributeChange change;
  if (has(FUSE_SET_ATTR_MODE)) {
    change.permissions = wanted.st_mode & ALLPERMS;
  }
  if (has(FUSE_SET_ATTR_UID)) {
    change.uid = wanted.st_uid;
  }
  if (has(FUSE_SET_ATTR_GID)) {
    change.gid = wanted.st_gid;
  }
  if (has(FUSE_SET_ATTR_SIZE)) {
    change.size = wanted.st_size;
  }
  if (has(FUSE_SET_ATTR_ATIME)) {
    change.atime = to_time_change(wanted.st_atim, has(FUSE_SET_ATTR_ATIME_NOW));
  }
  if (has(FUSE_SET_ATTR_MTIME)) {
    change.mtime = to_time_change(wanted.st_mtim, has(FUSE_SET_ATTR_MTIME_NOW));
  }
  return change;
}

void set_attributes(Bridge& bridge, Call& call, NodeId id, struct stat* wanted, int fields,
                    fuse_file_info* info) {
  call.take_turn({id});
  const NodePointer node = bridge.node(call, id);
  AttributeChange change = to_change(*wanted, fields);
  const std::optional<Attributes> stamped =
      bridge.write_behind.send_and_stamp(id, call.caller.uid, change);
  // A chown that names nobody changes nothing else. A write sends the same, and then its own word.
  if (fields == 0 || (change.size && is_told_to_clear_privileges())) {
    const Attributes before = bridge.attributes(call, node).attributes;
    if (change.size || call.caller.uid == 0 || call.caller.uid == before.uid) {
      change.permissions = without_privileges(call, before);
    }
  }
  // Mapped pages that were changed before this must not stamp the file after it. While it
  // truncates, the kernel writes none back.
  if (change.mtime && change.mtime->to && !change.size && node->mappable_openings > 0) {
    bridge.notifier.drop_pages(id);
    call.ticket = bridge.cache.ticket();
  }
  const std::shared_ptr<OpenFile> opened = info != nullptr ? bridge.opened(info) : nullptr;
  const SharedFile file = opened ? opened->file() : bridge.file(call, id);
  const Attributes attributes =
      stamped ? *stamped : unless_gone([&] { return apply_change(*file, change); });
  if (opened) {
    opened->note_changed(attributes);
  } else {
    bridge.link.note_change(id);
    bridge.table.note_attributes(*node, attributes);
  }
  if (change.size) {
    node->kernel_size = *change.size;
  }
  const Cache::Life life = bridge.cache.note_changed(call.ticket, node, attributes);
  const struct stat status = to_stat(attributes);
  call.reply(fuse_reply_attr, &status, life.count());
}

void report_space(Bridge& bridge, Call& call, NodeId /*id*/) {
  const NodePointer root = bridge.node(call, NodeTable::kRoot);
  const FileSystemSpace space = bridge.resolver.any_file(root, call.caller.uid)->space();
  struct statvfs status{};
  status.f_bsize = space.block_size;
  status.f_frsize = space.block_size;
  status.f_blocks = space.blocks;
  status.f_bfree = space.free_blocks;
  status.f_bavail = space.available_blocks;
  status.f_namemax = NAME_MAX;
  call.reply(fuse_reply_statfs, &status);
}

}  // namespace

fuse_entry_param to_entry(const Cache::KnownName& known) {
  fuse_entry_param entry{};
  entry.entry_timeout = known.life.count();
  if (known.node) {
    entry.ino = known.node->id;
    entry.generation = known.node->generation;
    entry.attr = to_stat(known.attributes);
    entry.attr_timeout = known.attributes_life.count();
  }
  return entry;
}

void add_attribute_operations(fuse_lowlevel_ops& operations) {
  operations.getattr = operation<get_attributes, Effect::looks>;
  operations.setattr = operation<set_attributes, Effect::changes, HeldWrites::are_left_to_it>;
  operations.statfs = operation<report_space, Effect::looks>;
}

}  // namespace ninep::fuse
