#include "fossil/file/posix_files.h"

#include "base/acl.h"
#include "fossil/file/tally.h"
#include "fossil/users/posix_rules.h"

namespace fossil {
namespace {

constexpr size_t kLongestLinkTarget = 4095;
constexpr size_t kLongestAttributeName = 255;

// A smaller file that is in Venti is taken to have no holes, so that listing it fetches nothing.
constexpr uint64_t kLeastSizeCountedInVenti = 16 * base::kMiB;

venti::DirEntry entry_for(const User& user, const NewPosixFile& file,
                          const venti::DirEntry& parent) {
  venti::DirEntry entry;
  entry.name = file.name;
  entry.mode = file.mode;
  entry.posix.special = file.special;
  entry.posix.device = file.device;
  if (!inherit_acl(entry, parent)) {
    entry.mode &= ~(file.umask & venti::kModePermissions);
  }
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
  } else if (!is_privileged(user) && (!has_group || file.gid != numeric_gid(user, entry)) &&
             !is_in_posix_group(user, numeric_gid(user, entry))) {
    entry.mode &= ~venti::kModeSetGid;
  }
  return entry;
}

void check_owners(const User& user, const venti::DirEntry& entry, const PosixChange& change) {
  if (is_privileged(user) || user.changes_owners || (!change.uid && !change.gid)) {
    return;
  }
  const bool keeps_uid = !change.uid || *change.uid == shown_uid(user, entry);
  const bool has_gid = !change.gid || *change.gid == numeric_gid(user, entry) ||
                       is_in_posix_group(user, *change.gid);
  if (!may_act_as_owner(user, entry) || !keeps_uid || !has_gid) {
    refuse_non_owner();
  }
}

void check_posix_change(const User& user, const Handle& file, const venti::DirEntry& entry,
                        const PosixChange& change) {
  check_owners(user, entry, change);
  const bool is_owner = may_act_as_owner(user, entry) || user.changes_owners;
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
    if (!entry.is_directory()) {
      entry.posix.attributes.erase(base::kCapabilityAttribute);
    }
  }
  if (change.mode) {
    entry.mode = (entry.mode & ~kPosixModeBits) | (*change.mode & kPosixModeBits);
    if (!is_privileged(user) && !is_in_posix_group(user, numeric_gid(user, entry))) {
      entry.mode &= ~venti::kModeSetGid;
    }
  }
  venti::PosixExtras::Times times = entry.times();
  times.accessed = change.atime ? change.atime->to.value_or(now) : times.accessed;
  times.modified = change.mtime ? change.mtime->to.value_or(now) : times.modified;
  times.changed = now;
  entry.set_times(times);
}

bool is_acl(std::string_view name) {
  return name == base::kAccessAcl || name == base::kDefaultAcl;
}

void require_known_attribute(std::string_view name) {
  if (name.size() > kLongestAttributeName) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  for (const std::string_view space : {"user.", "trusted.", "security."}) {
    if (name == space) {
      base::fail(base::ErrorKind::invalid, "Invalid argument");
    }
    if (name.starts_with(space)) {
      return;
    }
  }
  if (!is_acl(name)) {
    base::fail(base::ErrorKind::unsupported, "Operation not supported");
  }
}

void require_may_set_attribute(const User& user, const venti::DirEntry& entry,
                               const std::string& name, bool is_removal) {
  if (name.starts_with("user.")) {
    require_access(user, entry, kMayWrite);
    return;
  }
  // Linux removes capabilities on behalf of whoever writes to the file, or gives it away.
  const bool drops_capability = name == base::kCapabilityAttribute && is_removal;
  const bool is_allowed = is_privileged(user) ||
                          ((is_acl(name) || drops_capability) && is_posix_owner(user, entry)) ||
                          (drops_capability && has_posix_rights(user, entry, kMayWrite));
  if (!is_allowed) {
    refuse_non_owner();
  }
}

void put_attribute(ExtendedAttributes& attributes, const std::string& name,
                   const std::optional<std::string>& value, Existing existing) {
  const bool is_there = attributes.contains(name);
  if (is_there && existing == Existing::must_not_be_there) {
    base::fail(base::ErrorKind::exists, "file already exists");
  }
  if (!is_there && (!value || existing == Existing::must_be_there)) {
    base::fail(base::ErrorKind::no_attribute, "No data available");
  }
  if (value) {
    attributes[name] = *value;
  } else {
    attributes.erase(name);
  }
}

// Checks the list that `entry` has just been given under `name`, and makes the mode agree.
void apply_acl(const User& user, venti::DirEntry& entry, const std::string& name) {
  ExtendedAttributes& attributes = entry.posix.attributes;
  // This is how Linux's 9P client removes one.
  if (attributes.at(name).empty()) {
    attributes.erase(name);
    return;
  }
  const base::Acl acl = base::Acl::decode(attributes.at(name));
  if (entry.has(venti::kModeSymlink)) {
    base::fail(base::ErrorKind::unsupported, "Operation not supported");
  }
  if (name == base::kDefaultAcl && !entry.is_directory()) {
    deny();
  }
  if (name == base::kAccessAcl) {
    set_access_acl(entry, acl);
    // Linux's 9P client has cleared it already, if need be, and knows the groups better.
    const bool is_settled = is_superuser(user) || user.posix->kernel_checks == KernelChecks::modes;
    if (!is_settled && !is_in_posix_group(user, numeric_gid(user, entry))) {
      entry.mode &= ~venti::kModeSetGid;
    }
  }
}

// Linux's protected_hardlinks: nobody may pin down a file that they could not change anyway.
void require_may_link(const User& user, const venti::DirEntry& entry) {
  const bool is_plain = !entry.has(venti::kModeSymlink | venti::kModeDevice) &&
                        without_privileges(entry.mode) == entry.mode;
  const bool may_change = is_plain && has_posix_rights(user, entry, kMayRead | kMayWrite);
  if (entry.is_directory() || !(may_change || may_act_as_owner(user, entry))) {
    refuse_non_owner();
  }
}

}  // namespace

Files::Found PosixFiles::make(base::Wait wait, const User& user, const Handle& directory,
                              const NewPosixFile& file, std::optional<OpenRequest> request) {
  if (file.link_target.size() > kLongestLinkTarget) {
    base::fail(base::ErrorKind::name_too_long, "file name too long");
  }
  if ((file.mode & venti::kModeDevice) != 0 && !is_privileged(user)) {
    refuse_non_owner();
  }
  Files::Found found;
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    FileTree::File made = add(space, user, directory.node, file);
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

FileTree::File PosixFiles::add(Space& space, const User& user, const NodePointer& directory,
                               const NewPosixFile& file) {
  if (!file.is_nameless) {
    files_.require_free_name(space, directory, file.name);
  }
  venti::DirEntry entry = entry_for(user, file, files_.require_may_add(space, user, directory));
  files_.stamp_new(user, entry, file.generation);
  if (file.is_nameless) {
    return tree_.create_orphan(space, directory, entry);
  }
  FileTree::File made = tree_.create(space, directory, std::move(entry));
  files_.mark_modified(space, user, directory);
  return made;
}

void PosixFiles::store(base::Wait wait, const User& user, const Handle& directory,
                       std::span<const Whole> files) {
  std::vector<std::vector<PreparedBlock>> prepared;
  for (const Whole& whole : files) {
    prepared.push_back(files_.prepare(wait, 0, whole.contents));
  }
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    space.transaction().mark_as_bulk();
    for (size_t i = 0; i < files.size(); ++i) {
      const FileTree::File made = add(space, user, directory.node, files[i].file);
      files_.write_bytes(space, user, {made.node}, made.status,
                         {0, files[i].contents, prepared[i]});
      change_within(space, user, {made.node}, files[i].change);
    }
  });
}

void PosixFiles::change(base::Wait wait, const User& user, const Handle& file,
                        const PosixChange& change) {
  files_.run(wait, change.size ? Claim::removal : Claim::ordinary,
             [&](Space& space) { change_within(space, user, file, change); });
}

void PosixFiles::change_within(Space& space, const User& user, const Handle& file,
                               const PosixChange& change) {
  const FileStatus status = tree_.status(space, file.node);
  Files::require_writable(user, *file.node);
  check_posix_change(user, file, status.entry, change);
  if (change.size && *change.size != status.size) {
    files_.resize(space, user, file.node, *change.size);
  }
  tree_.update(space, file.node, [&](venti::DirEntry& entry) {
    apply_posix_change(user, change, files_.clock_.now(), entry);
  });
}

void PosixFiles::require_may_move(Space& space, const User& user, const NodePointer& node,
                                  const NodePointer& directory) {
  if (directory->is_within(*node)) {
    base::fail(base::ErrorKind::invalid, "Invalid argument");
  }
  require_access(user, tree_.status(space, directory).entry, kMayWrite | kMayExecute);
  if (node->is_directory() && node->parent != directory) {
    require_access(user, tree_.status(space, node).entry, kMayWrite);
  }
}

void PosixFiles::move(base::Wait wait, const User& user, const Handle& file,
                      const Handle& directory, std::string_view name, Occupant occupant) {
  require_legal_name(name);
  files_.run(wait, Claim::removal, [&](Space& space) {
    const NodePointer& node = file.node;
    const NodePointer from = node->parent;
    files_.require_may_unlink(space, user, node);
    Files::require_writable(user, *directory.node);
    if (occupant == Occupant::stays) {
      files_.require_free_name(space, directory.node, name);
    }
    const std::optional<FileTree::File> old = occupant == Occupant::is_exchanged
                                                  ? tree_.require(space, directory.node, name)
                                                  : tree_.find(space, directory.node, name);
    if (old && file_of(old->node) == file_of(node)) {
      return;
    }
    require_may_move(space, user, node, directory.node);
    if (occupant == Occupant::is_exchanged) {
      files_.require_may_unlink(space, user, old->node);
      require_may_move(space, user, old->node, from);
      tree_.exchange(space, node, old->node, files_.clock_.now());
    } else {
      files_.clear_name_for(space, user, *node, directory.node, name);
      tree_.move(space, node, directory.node, name, files_.clock_.now());
    }
    files_.mark_modified(space, user, from);
    if (from != directory.node) {
      files_.mark_modified(space, user, directory.node);
    }
  });
}

void PosixFiles::link(base::Wait wait, const User& user, const Handle& file,
                      const Handle& directory, std::string_view name) {
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    files_.require_free_name(space, directory.node, name);
    files_.require_may_add(space, user, directory.node);
    if (file.node->read_only) {
      base::fail(base::ErrorKind::crosses_trees, "Invalid cross-device link");
    }
    require_may_link(user, tree_.status(space, file.node).entry);
    tree_.mark_changed(space, file.node, files_.clock_.now());
    tree_.link(space, file.node, directory.node, name);
    files_.mark_modified(space, user, directory.node);
  });
}

FileStatus PosixFiles::status(base::Wait wait, const Handle& file) {
  FileStatus status = files_.status(wait, file);
  if (status.tally) {
    return status;
  }
  try {
    files_.run(wait, Claim::ordinary, [&](Space& space) {
      status = tree_.status(space, file.node);
      status.tally = status.tally ? status.tally : count(space, file.node, status);
      if (status.tally) {
        file_of(file.node)->counted = {status.entry.modification_count, *status.tally};
      }
    });
  } catch (const base::Error& error) {
    // The file can be looked at, and removed, without.
    if (!base::is_io_failure(error.kind())) {
      throw;
    }
  }
  return status;
}

std::optional<uint64_t> PosixFiles::count(Space& space, const NodePointer& node,
                                          const FileStatus& status) {
  const Stream stream = node->content->open(space);
  const Entry& content = stream.entry();
  if (!node->is_directory()) {
    const Fetching fetching =
        content.size < kLeastSizeCountedInVenti ? Fetching::no : Fetching::yes;
    return count_data_leaves(space, content, {0, UINT64_MAX}, fetching)
        .value_or(content.block_count());
  }
  // Listing the archives must not need Venti.
  if (status.entry.has(venti::kModeSnapshot) && !content.is_local()) {
    return std::nullopt;
  }
  const bool has_hidden = status.entry.holds_links && tree_.find(space, node, venti::kLinksName);
  return count_directories(stream) - (has_hidden ? 1 : 0);
}

ExtendedAttributes PosixFiles::attributes(base::Wait wait, const User& user, const Handle& file,
                                          std::string_view wanted) {
  if (!wanted.empty()) {
    require_known_attribute(wanted);
  }
  venti::DirEntry entry;
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    entry = tree_.status(space, file.node).entry;
    if (entry.more_attributes && !is_always_in_dir_entry(wanted)) {
      entry.posix.attributes = tree_.attributes(space, file.node);
    }
  });
  if (const std::optional<base::Acl> acl = access_acl_of(entry)) {
    set_access_acl(entry, *acl);
  }
  // A kernel checks who reads one of these, but leaves it to us to keep it out of a list.
  const bool sees_trusted = wanted.empty() ? is_superuser(user) : is_privileged(user);
  const bool may_read = has_posix_rights(user, entry, kMayRead);
  std::erase_if(entry.posix.attributes, [&](const auto& attribute) {
    const std::string& name = attribute.first;
    return name.starts_with("user.") ? !may_read : name.starts_with("trusted.") && !sees_trusted;
  });
  return std::move(entry.posix.attributes);
}

void PosixFiles::set_attribute(base::Wait wait, const User& user, const Handle& file,
                               const std::string& name, const std::optional<std::string>& value,
                               Existing existing) {
  require_known_attribute(name);
  files_.run(wait, Claim::ordinary, [&](Space& space) {
    Files::require_writable(user, *file.node);
    const venti::DirEntry before = tree_.status(space, file.node).entry;
    venti::DirEntry after = before;
    const std::optional<base::Error> damage =
        base::catch_damage([&] { after.posix.attributes = tree_.attributes(space, file.node); });
    // Removing any of those that are lost gives them all up.
    if (damage && (value || is_always_in_dir_entry(name))) {
      throw base::Error(*damage);
    }
    if (damage) {
      after.posix.attributes[name] = "";
    }
    require_may_set_attribute(user, before, name, true);
    put_attribute(after.posix.attributes, name, value, existing);
    if (after.posix.attributes.contains(name)) {
      require_may_set_attribute(user, before, name, false);
      if (is_acl(name)) {
        apply_acl(user, after, name);
      }
    }
    tree_.set_attributes(space, file.node, after.posix.attributes);
    tree_.update(space, file.node, [&](venti::DirEntry& entry) {
      entry.mode = after.mode;
      apply_posix_change(user, {}, files_.clock_.now(), entry);
    });
  });
}

}  // namespace fossil
