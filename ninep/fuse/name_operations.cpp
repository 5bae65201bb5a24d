#include <cerrno>
#include <climits>
#include <cstdio>
#include <cstring>

#include "ninep/fuse/bridge.h"

namespace ninep::fuse {
namespace {

void reply_entry(const Call& call, NodeId parent, const char* name, RemotePosixFile file) {
  const Attributes attributes = file.attributes();
  const auto node =
      call.bridge.nodes.remember(parent, name, attributes.qid, call.uid,
                                 std::make_shared<const RemotePosixFile>(std::move(file)));
  const fuse_entry_param entry = to_entry(*node, attributes);
  if (fuse_reply_entry(call.request, &entry) != 0) {
    call.bridge.nodes.forget(node->id, 1);
  }
}

void look_up(const Call& call, NodeId parent, const char* name) {
  if (std::strlen(name) > NAME_MAX) {
    fuse_reply_err(call.request, ENAMETOOLONG);
  } else if (std::optional<RemotePosixFile> file = find_name(*call.file(parent), name)) {
    reply_entry(call, parent, name, std::move(*file));
  } else {
    fuse_entry_param absent{};
    absent.entry_timeout = kCacheSeconds;
    fuse_reply_entry(call.request, &absent);
  }
}

void forget(const Call& call, NodeId id, uint64_t lookups) {
  call.bridge.nodes.forget(id, lookups);
  fuse_reply_none(call.request);
}

void make(const Call& call, NodeId parent, const NewFile& file) {
  const SharedFile directory = call.file(parent);
  directory->make(file);
  reply_entry(call, parent, file.name.c_str(), directory->walk(file.name));
}

void make_node(const Call& call, NodeId parent, const char* name, mode_t mode, dev_t device) {
  make(call, parent, {.name = name, .mode = mode, .gid = call.gid, .device = device});
}

void make_directory(const Call& call, NodeId parent, const char* name, mode_t mode) {
  make(call, parent, {.name = name, .mode = S_IFDIR | mode, .gid = call.gid});
}

void make_symlink(const Call& call, const char* target, NodeId parent, const char* name) {
  make(call, parent,
       {.name = name, .mode = S_IFLNK | 0777, .gid = call.gid, .link_target = target});
}

// The format gives each file one parent.
void refuse_link(const Call& call, NodeId /*id*/, NodeId /*parent*/, const char* /*name*/) {
  fuse_reply_err(call.request, EPERM);
}

void read_link(const Call& call, NodeId id) {
  const SharedFile link = call.bridge.nodes.any_file(id, call.uid);
  fuse_reply_readlink(call.request, unless_gone([&] { return link->read_link(); }).c_str());
}

void remove_file(const Call& call, NodeId parent, const char* name) {
  call.file(parent)->unlink(name);
  call.bridge.nodes.note_removed(parent, name);
  call.succeed();
}

void remove_directory(const Call& call, NodeId parent, const char* name) {
  call.file(parent)->remove_directory(name);
  call.bridge.nodes.note_removed(parent, name);
  call.succeed();
}

// 9P has no flags for a rename. The kernel makes RENAME_NOREPLACE atomic among the users of this
// mount, but another client can take the name between the look and the move.
void move(const Call& call, NodeId parent, const char* name, NodeId new_parent,
          const char* new_name, unsigned flags) {
  const SharedFile new_directory = call.file(new_parent);
  if (flags != 0 && flags != RENAME_NOREPLACE) {
    fuse_reply_err(call.request, EINVAL);
  } else if (flags == RENAME_NOREPLACE && find_name(*new_directory, new_name)) {
    fuse_reply_err(call.request, EEXIST);
  } else {
    call.file(parent)->rename(name, *new_directory, new_name);
    call.bridge.nodes.note_renamed(parent, name, new_parent, new_name);
    call.succeed();
  }
}

}  // namespace

std::optional<RemotePosixFile> find_name(const RemotePosixFile& directory, const char* name) {
  try {
    return directory.walk(name);
  } catch (const base::Error& error) {
    if (error.kind() == base::ErrorKind::not_found) {
      return std::nullopt;
    }
    throw;
  }
}

void add_name_operations(fuse_lowlevel_ops& operations) {
  operations.lookup = operation<look_up>;
  operations.forget = operation<forget>;
  operations.mknod = operation<make_node>;
  operations.mkdir = operation<make_directory>;
  operations.symlink = operation<make_symlink>;
  operations.link = operation<refuse_link>;
  operations.readlink = operation<read_link>;
  operations.unlink = operation<remove_file>;
  operations.rmdir = operation<remove_directory>;
  operations.rename = operation<move>;
}

}  // namespace ninep::fuse
