#include "fossil/history/snapshots.h"

#include <algorithm>

#include "base/text.h"

namespace fossil {
namespace {

// The entry as a snapshot of this epoch holds it.
Entry freeze(Space& space, const Source& source, bool archival) {
  source.update(space, [](Stream& stream) { stream.make_top_local(); });
  Entry entry = source.open(space).entry();
  entry.snapshot = space.epoch();
  entry.archive = archival;
  return entry;
}

Epoch epoch_shown(Space& space, const Node& snapshot) {
  return std::max(snapshot.content->open(space).entry().snapshot,
                  snapshot.metadata->open(space).entry().snapshot);
}

void end_epoch(Space& space, KeptEpoch::Reason reason) {
  KeptEpochs(space.transaction()).add({space.epoch(), reason, space.super().active});
  space.begin_epoch();
}

}  // namespace

venti::DirEntry system_directory(std::string_view name, int64_t now_seconds) {
  venti::DirEntry entry;
  entry.name = name;
  entry.mode = venti::kModeDirectory | 0555;
  entry.uid = kAdministrator;
  entry.gid = kAdministrator;
  entry.modifier = kAdministrator;
  entry.ctime = static_cast<uint32_t>(now_seconds);
  entry.mtime = entry.ctime;
  entry.atime = entry.ctime;
  return entry;
}

Snapshot Snapshots::take_temporary() {
  Snapshot snapshot;
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    snapshot = take(space, false);
  });
  return snapshot;
}

Snapshot Snapshots::take_archival() {
  Snapshot snapshot;
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction, Claim::rescue);
    snapshot = take(space, true);
    queue_for_archiver(space);
  });
  return snapshot;
}

Snapshot Snapshots::take(Space& space, bool archival) {
  const FileTree::File active = tree_.require(space, tree_.root(space), kActiveName);
  const Entry content = freeze(space, *active.node->content, archival);
  const Entry metadata = freeze(space, *active.node->metadata, archival);
  end_epoch(space, archival ? KeptEpoch::Reason::archive : KeptEpoch::Reason::snapshot);

  const int64_t now = clock_.now_seconds();
  const char* pattern = archival ? "/archive/%Y/%m%d" : "/snapshot/%Y/%m%d/%H%M";
  const std::vector<std::string> names =
      base::split_path(base::format_time(clock_.local_time(now), pattern));
  NodePointer directory = tree_.root(space);
  std::string path;
  for (const std::string& name : std::span(names).first(names.size() - 1)) {
    directory = ensure_directory(space, directory, name);
    path += "/" + name;
  }

  // It lets in whoever /active let in, and no one else.
  venti::DirEntry entry = system_directory(unused_name(space, directory, names.back()), now);
  entry.mode = venti::kModeDirectory | venti::kModeSnapshot | (active.status.entry.mode & 0555);
  entry.uid = active.status.entry.uid;
  entry.gid = active.status.entry.gid;
  entry.posix.uid = active.status.entry.posix.uid;
  entry.posix.gid = active.status.entry.posix.gid;
  tree_.graft(space, directory, entry, content, metadata);
  mark_modified(space, directory);
  return {path + "/" + entry.name, now, content.snapshot};
}

// The tree to archive is one that already lists the new directory in /archive.
void Snapshots::queue_for_archiver(Space& space) {
  const venti::QidSpace qids{0, space.super().next_qid};
  tree_.update(space, tree_.root(space), [&](venti::DirEntry& root) { root.qid_space = qids; });
  end_epoch(space, KeptEpoch::Reason::waiting);
  space.update_super_for_kept_epochs();
}

NodePointer Snapshots::ensure_directory(Space& space, const NodePointer& parent,
                                        const std::string& name) {
  if (const std::optional<FileTree::File> existing = tree_.find(space, parent, name)) {
    return existing->node;
  }
  NodePointer made = tree_.create(space, parent, system_directory(name, clock_.now_seconds())).node;
  mark_modified(space, parent);
  return made;
}

// Doubling and halving find the end of a long run of repeats in a few lookups.
std::string Snapshots::unused_name(Space& space, const NodePointer& directory,
                                   const std::string& stem) {
  const auto name = [&](uint64_t repeat) {
    return repeat == 0 ? stem : fmt::format("{}.{}", stem, repeat);
  };
  const auto is_taken = [&](uint64_t repeat) {
    return tree_.find(space, directory, name(repeat)).has_value();
  };
  uint64_t taken = 0;
  uint64_t unused = 0;
  while (is_taken(unused)) {
    taken = unused;
    unused = 2 * unused + 1;
  }
  while (unused - taken > 1) {
    const uint64_t middle = (taken + unused) / 2;
    (is_taken(middle) ? taken : unused) = middle;
  }
  return name(unused);
}

void Snapshots::mark_modified(Space& space, const NodePointer& directory) {
  tree_.mark_modified(space, directory, kAdministrator, clock_.now());
}

std::vector<Snapshot> Snapshots::list(std::string_view tree_name) {
  std::optional<FileTree::File> top;
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    top = tree_.find(space, tree_.root(space), tree_name);
  });
  std::vector<Snapshot> found;
  if (top) {
    list_under(top->node, fmt::format("/{}", tree_name), found);
  }
  std::ranges::stable_sort(found, [](const Snapshot& left, const Snapshot& right) {
    return std::pair(left.time_seconds, left.epoch) < std::pair(right.time_seconds, right.epoch);
  });
  return found;
}

void Snapshots::list_under(const NodePointer& directory, const std::string& path,
                           std::vector<Snapshot>& found) {
  std::vector<Snapshot> here;
  std::vector<FileTree::File> below;
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    here.clear();
    below.clear();
    const uint64_t blocks =
        directory->removed ? 0 : directory->metadata->open(space).entry().block_count();
    for (uint64_t block = 0; block < blocks; ++block) {
      for (const FileStatus& status : FileTree::list_block(space, *directory, block)) {
        FileTree::File file = tree_.require(space, directory, status.entry.name);
        if (status.entry.has(venti::kModeSnapshot) && status.entry.is_directory()) {
          here.push_back(
              {path + "/" + status.entry.name, status.entry.mtime, epoch_shown(space, *file.node)});
        } else if (status.entry.is_directory()) {
          below.push_back(std::move(file));
        }
      }
    }
  });
  found.insert(found.end(), here.begin(), here.end());
  for (const FileTree::File& file : below) {
    list_under(file.node, path + "/" + file.status.entry.name, found);
  }
}

void Snapshots::drop(const Snapshot& snapshot) {
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction, Claim::rescue);
    NodePointer node = tree_.resolve(space, snapshot.path);
    if (!node || epoch_shown(space, *node) != snapshot.epoch) {
      return;
    }
    tree_.detach(space, node);
    KeptEpochs(transaction).drop(snapshot.epoch, KeptEpoch::Reason::snapshot);
    // The directories for its day and its year go with their last snapshot.
    for (node = node->parent; !tree_.is_root(*node->parent) && tree_.is_empty(space, node);
         node = node->parent) {
      tree_.remove(space, node);
    }
    mark_modified(space, node);
  });
}

}  // namespace fossil
