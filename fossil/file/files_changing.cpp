// The operations that change something. Those that only look are in files.cpp.
#include "fossil/file/files.h"
#include "fossil/file/tally.h"
#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

constexpr size_t kLeastPreparedBytes = 32 * base::kKiB;

void require_legal_mode(uint32_t mode) {
  const bool is_directory = (mode & venti::kModeDirectory) != 0;
  if (is_directory && (mode & (venti::kModeAppend | venti::kModeSymlink)) != 0) {
    base::fail(base::ErrorKind::invalid, "illegal mode");
  }
}

void require_may_own(const std::string& id) {
  if (id == "noworld") {
    deny();
  }
}

uint32_t masked_by_directory(uint32_t mode, uint32_t directory_mode) {
  const uint32_t maskable = (mode & venti::kModeDirectory) != 0 ? 0777 : 0666;
  return mode & (~maskable | directory_mode);
}

}  // namespace

void FileChange::rename_and_give(venti::DirEntry& entry) const {
  entry.name = name.value_or(entry.name);
  if (uid && *uid != entry.uid) {
    entry.uid = *uid;
    entry.posix.uid.reset();
  }
  if (gid && *gid != entry.gid) {
    entry.gid = *gid;
    entry.posix.gid.reset();
  }
}

void Files::require_writable(const User& user, const Node& node) {
  if (node.read_only) {
    base::fail(base::ErrorKind::read_only, "read only file system");
  }
  require_writer(user);
}

Files::Found Files::open(base::Wait wait, const User& user, const Handle& file,
                         OpenRequest request) {
  Found found;
  run(wait, Claim::removal, [&](Space& space) {
    const NodePointer& node = file.node;
    node->require_not_lost();
    FileStatus status = tree_.status(space, node);
    const uint32_t rights = request.rights | (request.truncate ? kMayWrite : 0);
    if ((rights & kMayWrite) != 0 || request.will_remove) {
      node->require_not_directory();
      require_writable(user, *node);
    }
    require_access(user, status.entry, rights);
    if (request.will_remove) {
      require_may_unlink(space, user, node);
    }
    Handle handle = open_node(space, node, status.entry, request);
    if (request.truncate && !status.entry.has(venti::kModeAppend)) {
      resize(space, user, node, 0);
      status = tree_.status(space, node);
    }
    found = {std::move(handle), std::move(status)};
  });
  return found;
}

Files::Found Files::create(base::Wait wait, const User& user, const Handle& directory,
                           std::string_view name, uint32_t mode) {
  require_legal_mode(mode);
  Found found;
  run(wait, Claim::ordinary, [&](Space& space) {
    require_free_name(space, directory.node, name);
    const venti::DirEntry parent = require_may_add(space, user, directory.node);
    venti::DirEntry entry{
        .name = std::string(name), .uid = user.id, .gid = parent.gid, .mode = mode};
    entry.posix.gid = parent.posix.gid;
    if (!inherit_acl(entry, parent)) {
      entry.mode = masked_by_directory(mode, parent.mode);
    }
    stamp_new(user, entry);
    FileTree::File file = tree_.create(space, directory.node, entry);
    mark_modified(space, user, directory.node);
    found = {open_node(space, file.node, file.status.entry, {kMayWrite}), std::move(file.status)};
  });
  return found;
}

venti::DirEntry Files::require_may_add(Space& space, const User& user,
                                       const NodePointer& directory) {
  if (directory->removed) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  venti::DirEntry parent = tree_.status(space, directory).entry;
  require_writable(user, *directory);
  require_access(user, parent, kMayWrite);
  require_may_own(user.id);
  return parent;
}

void Files::stamp_new(const User& user, venti::DirEntry& entry, uint32_t generation) const {
  const base::Timestamp now = clock_.now();
  entry.modifier = user.id;
  entry.set_times({now, now, now});
  entry.ctime = entry.mtime;
  entry.posix.birth = {now.nanoseconds, generation};
}

Handle Files::open_node(Space& space, const NodePointer& node, const venti::DirEntry& entry,
                        OpenRequest request) {
  const bool exclusive = entry.has(venti::kModeExclusive) && !node->read_only;
  Handle handle = Handle::open(space.transaction(), node, exclusive, clock_.now_seconds());
  handle.opening->writable = (request.rights & kMayWrite) != 0;
  handle.opening->appends = request.append;
  return handle;
}

void Files::resize(Space& space, const User& user, const NodePointer& node, uint64_t size) {
  node->require_not_lost();
  const FileStatus before = tree_.status(space, node);
  const Entry content = node->content->open(space).entry();
  const Stream::Range going{base::divide_up(size, content.data_size), UINT64_MAX};
  mark_written(space, user, node, before, size, tally_without(space, content, before.tally, going));
  node->content->update(space, [&](Stream& stream) { stream.resize(size); });
}

void Files::mark_written(Space& space, const User& user, const NodePointer& node,
                         const FileStatus& before, uint64_t size, std::optional<uint64_t> tally) {
  // The Entry of a small file says it all.
  tree_.mark_modified(space, node, user.id, clock_.now(),
                      size > before.leaf_size ? tally : std::nullopt);
  const venti::DirEntry& entry = before.entry;
  const uint32_t mode =
      user.posix && is_superuser(user) ? entry.mode : without_privileges(entry.mode);
  if (mode != entry.mode || entry.posix.attributes.contains(base::kCapabilityAttribute)) {
    tree_.update(space, node, [&](venti::DirEntry& changed) {
      changed.mode = mode;
      changed.posix.attributes.erase(base::kCapabilityAttribute);
    });
  }
}

std::vector<PreparedBlock> Files::prepare(base::Wait wait, std::optional<uint64_t> offset,
                                          base::ByteView bytes) const {
  const bool is_worth_it = offset && bytes.size() >= kLeastPreparedBytes &&
                           (wait == base::Wait::yes || volume_.is_ready_for_writes());
  return is_worth_it ? prepare_leaves(*offset, bytes, layout().block_size())
                     : std::vector<PreparedBlock>();
}

void Files::write(base::Wait wait, const User& user, const Handle& file,
                  std::optional<uint64_t> offset, base::ByteView bytes) {
  const std::vector<PreparedBlock> prepared = prepare(wait, offset, bytes);
  run(wait, Claim::ordinary, [&](Space& space) {
    file.node->require_not_directory();
    require_writable(user, *file.node);
    file.renew_lease(clock_.now_seconds());
    write_bytes(space, user, file, tree_.status(space, file.node), {offset, bytes, prepared});
  });
}

void Files::write_bytes(Space& space, const User& user, const Handle& file,
                        const FileStatus& status, const Write& write) {
  if (write.bytes.empty()) {
    return;
  }
  const bool appends =
      status.entry.has(venti::kModeAppend) || (file.opening && file.opening->appends);
  const uint64_t start = appends ? status.size : write.offset.value_or(status.size);
  const uint64_t end = start + write.bytes.size();
  const Entry content = file.node->content->open(space).entry();
  const Stream::Range filled{start / content.data_size, base::divide_up(end, content.data_size)};
  // First, since it is cheap to redo if it has to wait for a block.
  mark_written(space, user, file.node, status, std::max(status.size, end),
               tally_with(space, content, status.tally, filled));
  const auto prepared = start == write.offset ? write.prepared : std::span<const PreparedBlock>();
  file.node->content->update(space,
                             [&](Stream& stream) { stream.write(start, write.bytes, prepared); });
}

void Files::change(base::Wait wait, const User& user, const Handle& file,
                   const FileChange& change) {
  run(wait, change.size ? Claim::removal : Claim::ordinary, [&](Space& space) {
    const NodePointer& node = file.node;
    check_change(space, user, node, change);
    // As in POSIX, two names of one file both stay.
    const auto other = change.name ? tree_.find(space, node->parent, *change.name) : std::nullopt;
    if (change.replaces && other && file_of(other->node) == file_of(node)) {
      return;
    }
    if (change.name && change.replaces) {
      clear_name_for(space, user, *node, node->parent, *change.name);
    }
    if (change.name) {
      require_free_name(space, node->parent, *change.name);
    }
    if (change.size) {
      resize(space, user, node, *change.size);
    }
    if (change.mode) {
      FileTree::set_temporary(space, *node, (*change.mode & venti::kModeTemporary) != 0);
    }
    tree_.update(space, node, [&](venti::DirEntry& entry) {
      change.rename_and_give(entry);
      entry.mode = (entry.mode & ~kChangeableModeBits) |
                   (change.mode.value_or(entry.mode) & kChangeableModeBits);
      const base::Timestamp mtime =
          change.mtime ? base::Timestamp{*change.mtime} : entry.times().modified;
      entry.set_times({mtime, entry.times().accessed, clock_.now()});
    });
    if (change.name) {
      mark_modified(space, user, node->parent);
    }
  });
}

void Files::check_change(Space& space, const User& user, const NodePointer& node,
                         const FileChange& change) {
  const venti::DirEntry entry = tree_.status(space, node).entry;
  require_writable(user, *node);
  if (change.uid) {
    require_may_own(*change.uid);
  }
  if ((change.uid && !user.may_change_any_file()) || (user.is_none() && !user.unchecked)) {
    deny();
  }
  if (change.mode || change.mtime || change.size) {
    require_owner_or_leader(user, entry);
  }
  if (change.mode) {
    require_legal_mode(*change.mode);
    if (((*change.mode ^ entry.mode) & (venti::kModeDirectory | venti::kModeSymlink)) != 0) {
      base::fail(base::ErrorKind::invalid, "illegal mode");
    }
  }
  // A temporary /active would make every archive empty.
  if (change.mode && (*change.mode & venti::kModeTemporary) != 0 && tree_.is_root(*node->parent)) {
    deny();
  }
  if (change.size) {
    node->require_not_directory();
  }
  if (change.size && entry.has(venti::kModeAppend)) {
    deny();
  }
  if (change.gid) {
    require_may_give_to_group(user, entry, *change.gid);
  }
  if (change.name) {
    require_may_unlink(space, user, node);
  }
}

void Files::remove(base::Wait wait, const User& user, const Handle& file) {
  run(wait, Claim::removal, [&](Space& space) {
    require_may_unlink(space, user, file.node);
    unlink(space, file.node);
    mark_modified(space, user, file.node->parent);
  });
}

void Files::unlink(Space& space, const NodePointer& node) {
  if (node->target || !node->open_mark.expired()) {
    tree_.mark_changed(space, node, clock_.now());
  }
  tree_.remove(space, node);
}

void Files::require_may_unlink(Space& space, const User& user, const NodePointer& node) {
  if (node->removed) {
    base::fail(base::ErrorKind::not_found, "file does not exist");
  }
  require_writable(user, *node->parent);
  require_may_unlink_from(user, tree_.status(space, node->parent).entry,
                          tree_.status(space, node).entry);
}

void Files::clear_name_for(Space& space, const User& user, const Node& node,
                           const NodePointer& directory, std::string_view name) {
  const std::optional<FileTree::File> old = tree_.find(space, directory, name);
  if (!old || old->node.get() == &node) {
    return;
  }
  require_may_unlink(space, user, old->node);
  if (node.is_directory()) {
    old->node->require_directory();
  } else {
    old->node->require_not_directory();
  }
  unlink(space, old->node);
}

void Files::require_free_name(Space& space, const NodePointer& directory, std::string_view name) {
  require_legal_name(name);
  if (tree_.find(space, directory, name)) {
    base::fail(base::ErrorKind::exists, "file already exists");
  }
}

void Files::mark_modified(Space& space, const User& user, const NodePointer& node) {
  tree_.mark_modified(space, node, user.id, clock_.now());
}

}  // namespace fossil
