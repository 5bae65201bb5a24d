#include "fossil/history/restorer.h"

#include <fmt/ranges.h>

#include "base/at_end.h"
#include "base/text.h"
#include "fossil/file/posix_files.h"
#include "fossil/filesystem/rebuild.h"
#include "fossil/filesystem/restore.h"

namespace fossil {
namespace {

constexpr std::string_view kStagingName = ".restore";
constexpr std::string_view kActivePath = "/active";

venti::ArchivedFile archived_child(venti::Store& venti, const venti::ArchivedFile& directory,
                                   const std::string& name) {
  if (directory.info.is_directory()) {
    for (venti::ArchivedFile& file :
         venti::list_directory(venti, directory.content, directory.metadata)) {
      if (file.info.name == name) {
        return std::move(file);
      }
    }
  }
  base::fail(base::ErrorKind::not_found,
             "the archive has no '{}' there; a Fossil's has active and archive at its top", name);
}

// If the archive is still there after this, it stays.
DiskPin::TemporaryPin pin_root(FileSystem& file_system, const venti::Score& root) {
  DiskPin& pin = file_system.pin();
  // A mistyped score should cost no pin.
  venti::open_archive(*file_system.venti(), root);
  const base::Lock lock(pin.mutex());
  DiskPin::TemporaryPin temporary_pin = pin.pin_temporarily(root);
  try {
    pin.renew();
    pin.become_sentinel();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::read_only || file_system.volume().read_only()) {
      throw;
    }
    file_system.log().warning(
        "Venti is read-only, so nothing keeps that archive if it is forgotten there");
  }
  return temporary_pin;
}

bool is_faithful(const venti::DirEntry& entry) {
  return !entry.has(venti::kModeSnapshot) || entry.source_mode;
}

[[noreturn]] void refuse_to_replace(const std::string& path) {
  base::fail(base::ErrorKind::exists,
             "{} exists; restore to another name, or give -f to replace it after a snapshot", path);
}

}  // namespace

struct Restorer::Origin {
  bool is_directory = false;
  std::vector<std::string> names{};  // From the root, of the file that it is a version of.

  // Either of these.
  NodePointer node{};
  std::optional<venti::ArchivedFile> archived{};
  // They keep it until the copy is whole.
  Snapshots::Use use{};
  DiskPin::TemporaryPin temporary_pin{};

  // Whether it has the mode and attributes of that file. Older snapshots kept only some.
  bool knows_top = false;

  bool is_whole_tree() const {
    return names.empty() || (names.size() == 1 && names[0] == kActiveName);
  }
};

Restored Restorer::restore(const RestoreRequest& request, const std::stop_token& stop) {
  const base::Lock lock(restore_mutex_);
  // Once the temporary pin has ended, the pin need cover only what was restored.
  const base::AtEnd end([this, is_path = request.from.starts_with('/')] {
    if (!is_path) {
      file_system_.try_renew_pin();
    }
  });
  const Origin origin = find_origin(request.from);
  const std::string to = destination_for(request, origin);
  remove_staging();
  NodePointer staging;
  files_.transact([&](Space& space) {
    venti::DirEntry entry = system_directory(kStagingName, file_system_.clock().now_seconds());
    entry.mode = venti::kModeDirectory;
    staging = file_system_.tree().create(space, file_system_.tree().root(space), entry).node;
  });
  Restored restored;
  try {
    const NodePointer copy = build(origin, staging, stop);
    restored = to == kActivePath ? replace_active(origin, copy, staging)
                                 : move_in(copy, staging, to, request.replaces);
  } catch (const base::Error&) {
    remove_staging();
    throw;
  }
  remove_staging();
  file_system_.volume().sync();
  return restored;
}

void Restorer::clean_up() {
  const base::Lock lock(restore_mutex_);
  remove_staging();
}

void Restorer::remove_staging() {
  NodePointer staging;
  files_.transact(
      [&](Space& space) { staging = file_system_.tree().resolve(space, kStagingName); });
  if (staging) {
    files_.remove_all(staging);
  }
}

std::vector<std::string> Restorer::names_in_present(const NodePointer& past) {
  std::string path;
  with_space(file_system_.volume(),
             [&](Space& space) { path = file_system_.snapshots().origin_of(space, past).path; });
  return base::split_path(path);
}

Restorer::Origin Restorer::find_origin(const std::string& from) {
  const size_t slash = std::min(from.find('/'), from.size());
  const std::optional<venti::Score> score = venti::Score::parse(from.substr(0, slash));
  if (!score && from.starts_with("vac:")) {
    base::fail(base::ErrorKind::usage, "{} is not a score, which has 40 hexadecimal digits",
               from.substr(0, slash));
  }
  if (!score) {
    const Snapshots::Use use = file_system_.snapshots().use(from);
    const NodePointer& node = use.node;
    if (node->snapshot_qid == 0) {
      base::fail(base::ErrorKind::invalid,
                 "{} is in no snapshot or archive; 'history PATH' lists what can be restored",
                 from);
    }
    Origin origin{node->is_directory(), names_in_present(node), node, {}, use};
    origin.knows_top = is_faithful(file_system_.files().status(base::Wait::yes, {node}).entry);
    return origin;
  }
  const DiskPin::TemporaryPin temporary_pin = pin_root(file_system_, *score);
  const venti::Archive archive = venti::open_archive(*file_system_.venti(), *score);
  Origin origin{.names = base::split_path(from.substr(slash)),
                .archived = archive.top,
                .temporary_pin = temporary_pin};
  if (origin.names.empty() && is_whole_file_system(archive)) {
    origin.names = {std::string(kActiveName)};
  }
  for (const std::string& name : origin.names) {
    origin.archived = archived_child(*file_system_.venti(), *origin.archived, name);
  }
  origin.is_directory = origin.archived->info.is_directory();
  origin.knows_top = !origin.names.empty() && is_faithful(origin.archived->info);
  return origin;
}

std::string Restorer::destination_for(const RestoreRequest& request, const Origin& origin) {
  std::vector<std::string> names = request.to ? base::split_path(*request.to) : origin.names;
  const bool is_in_active = !names.empty() && names[0] == kActiveName;
  if (!request.to && (!origin.node || !is_in_active)) {
    base::fail(base::ErrorKind::usage, "say where in /active that is to go");
  }
  if (!is_in_active) {
    base::fail(base::ErrorKind::read_only, "{} is not under /active", *request.to);
  }
  const auto path = [&] { return fmt::format("/{}", fmt::join(names, "/")); };
  const auto existing = [&] {
    NodePointer node;
    files_.transact([&](Space& space) { node = file_system_.tree().resolve(space, path()); });
    return node;
  };
  const bool is_part_for_whole = names.size() == 1 && !origin.is_whole_tree();
  if (request.to && (request.to->ends_with('/') || is_part_for_whole ||
                     (!origin.is_directory && existing() && existing()->is_directory()))) {
    if (origin.is_whole_tree()) {
      base::fail(base::ErrorKind::usage, "{} is a whole tree; give the copy a name", request.from);
    }
    names.push_back(origin.names.back());
  }
  std::ranges::for_each(names, require_legal_name);
  if (!request.replaces && existing()) {
    refuse_to_replace(path());
  }
  return path();
}

NodePointer Restorer::build(const Origin& origin, const NodePointer& staging,
                            const std::stop_token& stop) {
  Rebuilder rebuilder(file_system_.tree(), [&](const std::function<void(Space&)>& body) {
    if (stop.stop_requested()) {
      base::fail(base::ErrorKind::unavailable, "the server is stopping");
    }
    files_.transact(body);
  });
  if (origin.node) {
    return rebuilder.copy(origin.node, staging, "new");
  }
  return rebuilder.copy(*file_system_.venti(), *origin.archived, staging, "new",
                        file_system_.log());
}

// A directory that has gone may have been private, so the new one is for the copy's owner alone.
NodePointer Restorer::ensure_parents(Space& space, const std::string& path,
                                     const venti::DirEntry& like) {
  FileTree& tree = file_system_.tree();
  NodePointer directory = tree.root(space);
  for (const std::string& name : base::split_path(path)) {
    std::optional<FileTree::File> next = tree.find(space, directory, name);
    if (!next) {
      venti::DirEntry entry = system_directory(name, file_system_.clock().now_seconds());
      entry.mode = venti::kModeDirectory | 0700;
      entry.uid = like.uid;
      entry.gid = like.gid;
      entry.posix.uid = like.posix.uid;
      entry.posix.gid = like.posix.gid;
      next = tree.create(space, directory, entry);
      tree.mark_modified(space, directory, kAdministrator, file_system_.clock().now());
    }
    directory = next->node;
  }
  if (directory->read_only) {
    base::fail(base::ErrorKind::read_only, "{} is read-only", path);
  }
  return directory;
}

// The snapshot and the exchange are one transaction, so that no write can fall between them.
Restored Restorer::move_in(const NodePointer& copy, const NodePointer& staging,
                           const std::string& to, bool replaces) {
  FileTree& tree = file_system_.tree();
  const std::pair<std::string, std::string> place = split_last(to);
  Restored restored;
  files_.transact([&](Space& space) {
    restored = {to};
    const base::Timestamp now = file_system_.clock().now();
    const NodePointer directory =
        ensure_parents(space, place.first, tree.status(space, copy).entry);
    if (const std::optional<FileTree::File> old = tree.find(space, directory, place.second)) {
      if (!replaces) {
        refuse_to_replace(to);
      }
      restored.replaced_at =
          file_system_.snapshots().take_within(space, {.precedes_restore = true}).path +
          to.substr(kActivePath.size());
      tree.move(space, old->node, staging, "old", now);
    }
    tree.move(space, copy, directory, place.second, now);
    tree.mark_modified(space, directory, kAdministrator, now);
  });
  return restored;
}

// Clients are attached to /active itself, so its files are exchanged one by one while writers wait.
Restored Restorer::replace_active(const Origin& origin, const NodePointer& copy,
                                  const NodePointer& staging) {
  Volume& volume = file_system_.volume();
  const Volume::Halt halt(volume);
  const Volume::Exemption exemption(volume);
  const Snapshot saved = file_system_.snapshots().take_temporary({.precedes_restore = true});
  NodePointer old;
  with_space(volume, [&](Space& space) {
    old = file_system_.tree().create(space, staging, system_directory("old", 0)).node;
  });
  const NodePointer active = file_system_.find(kActivePath);
  try {
    move_children(active, old);
    move_children(copy, active);
    if (origin.knows_top) {
      copy_own_attributes(copy, active);
    }
  } catch (const base::Error& error) {
    base::fail(error.kind(), "/active is partly restored, and all that it held is in {}: {}",
               saved.path, error.what());
  }
  return {std::string(kActivePath), saved.path};
}

void Restorer::copy_own_attributes(const NodePointer& from, const NodePointer& to) {
  FileTree& tree = file_system_.tree();
  const auto copy = [&](Space& space) {
    const venti::DirEntry wanted = tree.status(space, from).entry;
    tree.set_attributes(space, to, tree.attributes(space, from));
    tree.update(space, to, [&](venti::DirEntry& entry) {
      entry.mode = (entry.mode & ~kPosixModeBits) | (wanted.mode & kPosixModeBits);
      entry.uid = wanted.uid;
      entry.gid = wanted.gid;
      entry.posix.uid = wanted.posix.uid;
      entry.posix.gid = wanted.posix.gid;
    });
    tree.mark_changed(space, to, file_system_.clock().now());
  };
  with_space(file_system_.volume(), copy, Claim::removal);
}

void Restorer::move_children(const NodePointer& from, const NodePointer& to) {
  FileTree& tree = file_system_.tree();
  const base::Timestamp now = file_system_.clock().now();
  std::optional<FileTree::Children> children(std::in_place);
  for (uint32_t block = 0; children; ++block) {
    with_space(file_system_.volume(),
               [&](Space& space) { children = tree.children_in_block(space, from, block); });
    for (const auto& child : children.value_or(FileTree::Children())) {
      const auto move = [&](Space& space) {
        tree.move(space, child.second, to, child.first, now);
        tree.mark_modified(space, from, kAdministrator, now);
        tree.mark_modified(space, to, kAdministrator, now);
      };
      with_space(file_system_.volume(), move, Claim::removal);
    }
  }
}

}  // namespace fossil
