#include "fossil/file/posix_files.h"

#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

constexpr size_t kLongestLinkTarget = 4095;
constexpr size_t kLongestAttributeName = 255;

venti::DirEntry entry_for(const User& user, const NewPosixFile& file,
                          const venti::DirEntry& parent) {
  venti::DirEntry entry;
  entry.name = file.name;
  entry.mode = file.mode;
  entry.posix.special = file.special;
  entry.posix.device = file.device;
  entry.uid = user.id;
  entry.posix.uid = user.posix->uid;
  const bool has_group =
      file.gid != UINT32_MAX &&
      (user.posix->names_own_group || is_superuser(user) || is_in_posix_group(user, file.gid));
  if (has_group && !parent.has(venti::kModeSetGid)) {
    set_numeric_gid(user, entry, file.gid);
    return entry;
  }
  entry.gid = parent.gid;
  entry.posix.gid = parent.posix.gid;
  if (entry.is_directory()) {
    entry.mode |= parent.mode & venti::kModeSetGid;
  } else if (!is_superuser(user) && (!has_group || file.gid != numeric_gid(user, entry)) &&
             !is_in_posix_group(user, numeric_gid(user, entry))) {
    entry.mode &= ~venti::kModeSetGid;
  }
  return entry;
}

void check_owners(const User& user, const venti::DirEntry& entry, const PosixChange& change) {
  if (is_superuser(user) || user.changes_owners || (!change.uid && !change.gid)) {
    return;
  }
  const bool keeps_uid = !change.uid || *change.uid == shown_uid(user, entry);
  const bool has_gid = !change.gid || *change.gid == numeric_gid(user, entry) ||
                       is_in_posix_group(user, *change.gid);
  if (!owns_or_is_superuser(user, entry) || !keeps_uid || !has_gid) {
    refuse_non_owner();
  }
}

void check_posix_change(const User& user, const Handle& file, const venti::DirEntry& entry,
                        const PosixChange& change) {
  check_owners(user, entry, change);
  const bool is_owner = owns_or_is_superuser(user, entry) || user.changes_owners;
  const bool may_write =
      (file.opening && file.opening->writable) || has_posix_rights(user, entry, kMayWrite);
  // Linux drops a file's privileges in this way on behalf of whoever writes to it.
  const bool drops_privileges = change.mode == (without_privileges(entry.mode) & kPosixModeBits) &&
                                without_privileges(entry.mode) != entry.mode;
  const bool sets_time = (change.atime && change.atime->to) || (change.mtime && change.mtime->to);
  if (!is_owner && (sets_time || (change.mode && !(drops_privileges && may_write)))) {
    refuse_non_owner();
  }
  if (change.size && entry.is_directory()) {
    base::fail(base::ErrorKind::is_directory, "is a directory");
  }
  if (change.size && entry.has(venti::kModeAppend)) {
    refuse_non_owner();
  }
  if (!may_write && (change.size || (!is_owner && (change.atime || change.mtime)))) {
    deny();
  }
}

void apply_posix_change(const User& user, const PosixChange& change, base::Timestamp now,
                        venti::DirEntry& entry) {
  if (change.uid) {
    set_numeric_uid(user, entry, *change.uid);
  }
  if (change.gid) {
    set_numeric_gid(user, entry, *change.gid);
  }
  if (change.uid || change.gid) {
    entry.mode = without_privileges(entry.mode);
  }
  if (change.mode) {
    entry.mode = (entry.mode & ~kPosixModeBits) | (*change.mode & kPosixModeBits);
    if (!is_superuser(user) && !is_in_posix_group(user, numeric_gid(user, entry))) {
      entry.mode &= ~venti::kModeSetGid;
    }
  }
  venti::PosixExtras::Times times = entry.times();
  times.accessed = change.atime ? change.atime->to.value_or(now) : times.accessed;
  times.modified = change.mtime ? change.mtime->to.value_or(now) : times.modified;
  times.changed = now;
  entry.set_times(times);
}

void require_may_set_attribute(const User& user, const venti::DirEntry& entry,
                               const std::string& name) {
  if (name.size() > kLongestAttributeName) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  if (name.starts_with("user.")) {
    require_access(user, entry, kMayWrite);
  } else if (!name.starts_with("trusted.") && !name.starts_with("security.")) {
    // Above all access control lists, which would be kept but not obeyed.
    base::fail(base::ErrorKind::unsupported, "Operation not supported");
  } else if (!is_superuser(user)) {
    refuse_non_owner();
  }
}

}  // namespace

Files::Found PosixFiles::make(base::Wait wait, const User& user, const Handle& directory,
                              const NewPosixFile& file, std::optional<OpenRequest> request) {
  if (file.link_target.size() > kLongestLinkTarget) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  if ((file.mode & venti::kModeDevice) != 0 && !is_superuser(user)) {
    refuse_non_owner();
  }
  Files::Found found;
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    FileTree::File made = files_.add_file(
        space, user, directory.node, file.name,
        [&](const venti::DirEntry& parent) { return entry_for(user, file, parent); });
    if (!file.link_target.empty()) {
      made.node->content->update(
          space, [&](Stream& stream) { stream.write(0, base::bytes_of(file.link_target)); });
      made.status.size = file.link_target.size();
    }
    found.handle = request ? files_.open_node(space, made.node, made.status.entry, *request)
                           : Handle{made.node};
    found.status = std::move(made.status);
  });
  return found;
}

void PosixFiles::change(base::Wait wait, const User& user, const Handle& file,
                        const PosixChange& change) {
  files_.run(wait, change.size ? Claim::removal : Claim::ordinary, [&](Space& space) {
    const FileStatus status = tree_.status(space, file.node);
    Files::require_writable(user, *file.node);
    check_posix_change(user, file, status.entry, change);
    if (change.size && *change.size != status.size) {
      files_.resize(space, user, file.node, *change.size);
    }
    tree_.update(space, file.node, [&](venti::DirEntry& entry) {
      apply_posix_change(user, change, files_.clock_.now(), entry);
    });
  });
}

void PosixFiles::move(base::Wait wait, const User& user, const Handle& file,
                      const Handle& directory, std::string_view name) {
  require_legal_name(name);
  files_.run(wait, Claim::removal, [&](Space& space) {
    const NodePointer& node = file.node;
    const NodePointer from = node->parent;
    files_.require_may_unlink(space, user, node);
    Files::require_writable(user, *directory.node);
    if (from == directory.node && node->name == name) {
      return;
    }
    if (directory.node->is_within(*node)) {
      base::fail(base::ErrorKind::invalid, "Invalid argument");
    }
    require_access(user, tree_.status(space, directory.node).entry, kMayWrite | kMayExecute);
    if (node->is_directory() && from != directory.node) {
      require_access(user, tree_.status(space, node).entry, kMayWrite);
    }
    files_.clear_name_for(space, user, *node, directory.node, name);
    tree_.move(space, node, directory.node, name, files_.clock_.now());
    files_.mark_modified(space, user, from);
    if (from != directory.node) {
      files_.mark_modified(space, user, directory.node);
    }
  });
}

ExtendedAttributes PosixFiles::attributes(base::Wait wait, const User& user, const Handle& file) {
  venti::DirEntry entry = files_.status(wait, file).entry;
  std::erase_if(entry.posix.attributes, [&](const auto& attribute) {
    return attribute.first.starts_with("user.")
               ? !has_posix_rights(user, entry, kMayRead)
               : attribute.first.starts_with("trusted.") && !is_superuser(user);
  });
  return std::move(entry.posix.attributes);
}

void PosixFiles::change_attribute(base::Wait wait, const User& user, const Handle& file,
                                  const std::string& name,
                                  const std::function<void(ExtendedAttributes&)>& change) {
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    Files::require_writable(user, *file.node);
    tree_.update(space, file.node, [&](venti::DirEntry& entry) {
      require_may_set_attribute(user, entry, name);
      change(entry.posix.attributes);
      if (entry.posix.attribute_bytes() > kMostAttributeBytes) {
        base::fail(base::ErrorKind::too_large, "a file's extended attributes are too large");
      }
      apply_posix_change(user, {}, files_.clock_.now(), entry);
    });
  });
}

}  // namespace fossil
