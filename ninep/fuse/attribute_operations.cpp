#include <sys/xattr.h>

#include <cerrno>
#include <climits>

#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

// The kernel asks for this before every write.
constexpr std::string_view kCapability = "security.capability";

timespec to_timespec(const base::Timestamp& time) {
  return {time.seconds, time.nanoseconds};
}

struct stat to_stat(const Node& node, const Attributes& attributes) {
  struct stat status{};
  status.st_ino = attributes.qid.path;
  status.st_mode = attributes.mode;
  // For a directory, 1 says that its subdirectories are not counted.
  status.st_nlink = node.removed ? 0 : 1;
  status.st_uid = attributes.uid;
  status.st_gid = attributes.gid;
  status.st_rdev = attributes.device;
  status.st_size = static_cast<off_t>(attributes.size);
  status.st_blksize = kPreferredTransferSize;
  status.st_blocks = static_cast<blkcnt_t>(base::divide_up(attributes.size, 512));
  status.st_atim = to_timespec(attributes.atime);
  status.st_mtim = to_timespec(attributes.mtime);
  status.st_ctim = to_timespec(attributes.ctime);
  return status;
}

void reply_attributes(const Call& call, NodeId id, const RemotePosixFile& file) {
  const struct stat status = to_stat(*call.bridge.nodes.node(id), file.attributes());
  fuse_reply_attr(call.request, &status, kCacheSeconds);
}

void get_attributes(const Call& call, NodeId id, fuse_file_info* /*info*/) {
  unless_gone([&] { reply_attributes(call, id, *call.bridge.nodes.any_file(id, call.uid)); });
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

// Before a write, the kernel clears setuid and setgid in the name of the writer, who need not own
// the file. The server refuses that, but clears them itself when the write comes.
void apply(const RemotePosixFile& file, AttributeChange change) {
  try {
    file.change_attributes(change);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_permitted || !change.permissions) {
      throw;
    }
    const uint32_t present = file.attributes().mode & ALLPERMS;
    const uint32_t cleared = present & (S_ISUID | S_ISGID) & ~*change.permissions;
    if (cleared == 0 || *change.permissions != (present & ~cleared)) {
      throw;
    }
    change.permissions.reset();
    file.change_attributes(change);
  }
}

void set_attributes(const Call& call, NodeId id, struct stat* wanted, int fields,
                    fuse_file_info* info) {
  const SharedFile file = info != nullptr ? call.opened(info)->file() : call.file(id);
  unless_gone([&] { apply(*file, to_change(*wanted, fields)); });
  reply_attributes(call, id, *file);
}

// A caller with no room asks only for the size.
void reply_value(const Call& call, std::string_view value, size_t room) {
  if (room == 0) {
    fuse_reply_xattr(call.request, value.size());
  } else if (value.size() > room) {
    fuse_reply_err(call.request, ERANGE);
  } else {
    fuse_reply_buf(call.request, value.data(), value.size());
  }
}

void get_extended(const Call& call, NodeId id, const char* name, size_t room) {
  const std::shared_ptr<Node> node = call.bridge.nodes.node(id);
  const bool is_capability = name == kCapability;
  const auto now = std::chrono::steady_clock::now();
  if (is_capability && now < node->lacks_capability_until.load()) {
    fuse_reply_err(call.request, ENODATA);
    return;
  }
  const SharedFile file = is_capability ? call.bridge.nodes.any_file(id, call.uid) : call.file(id);
  try {
    reply_value(call, file->extended_attribute(name), room);
  } catch (const base::Error& error) {
    if (is_capability && error.kind() == base::ErrorKind::no_attribute) {
      node->lacks_capability_until = now + kCacheTime;
    }
    throw;
  }
}

void list_extended(const Call& call, NodeId id, size_t room) {
  std::string names;
  for (const std::string& name : call.file(id)->extended_attribute_names()) {
    names += name + '\0';
  }
  reply_value(call, names, room);
}

void set_extended(const Call& call, NodeId id, const char* name, const char* value, size_t size,
                  int flags) {
  Existing existing = Existing::may_be_there;
  if ((flags & XATTR_CREATE) != 0) {
    existing = Existing::must_not_be_there;
  } else if ((flags & XATTR_REPLACE) != 0) {
    existing = Existing::must_be_there;
  }
  call.file(id)->set_extended_attribute(name, {value, size}, existing);
  call.bridge.nodes.node(id)->lacks_capability_until.store({});
  call.succeed();
}

void remove_extended(const Call& call, NodeId id, const char* name) {
  call.file(id)->remove_extended_attribute(name);
  call.succeed();
}

void report_space(const Call& call, NodeId /*id*/) {
  const FileSystemSpace space = call.bridge.nodes.any_file(NodeTable::kRoot, call.uid)->space();
  struct statvfs status{};
  status.f_bsize = space.block_size;
  status.f_frsize = space.block_size;
  status.f_blocks = space.blocks;
  status.f_bfree = space.free_blocks;
  status.f_bavail = space.available_blocks;
  status.f_namemax = NAME_MAX;
  fuse_reply_statfs(call.request, &status);
}

}  // namespace

fuse_entry_param to_entry(const Node& node, const Attributes& attributes) {
  fuse_entry_param entry{};
  entry.ino = node.id;
  entry.attr = to_stat(node, attributes);
  entry.attr_timeout = kCacheSeconds;
  entry.entry_timeout = kCacheSeconds;
  return entry;
}

void add_attribute_operations(fuse_lowlevel_ops& operations) {
  operations.getattr = operation<get_attributes>;
  operations.setattr = operation<set_attributes>;
  operations.getxattr = operation<get_extended>;
  operations.listxattr = operation<list_extended>;
  operations.setxattr = operation<set_extended>;
  operations.removexattr = operation<remove_extended>;
  operations.statfs = operation<report_space>;
}

}  // namespace ninep::fuse
