#include "fossil/snapshot/snapshots.h"

#include <algorithm>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/acl.h"
#include "base/search.h"
#include "base/text.h"
#include "fossil/file/tally.h"
#include "fossil/space/state.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

// The entry as a snapshot of this epoch holds it. A top that Venti cannot give stays there.
Entry freeze(Space& space, const Source& source, bool archival) {
  const Entry before = source.open(space).entry();
  if (!before.is_local() && !base::catch_damage([&] { space.read(before.top()); })) {
    source.update(space, [](Stream& stream) { stream.make_top_local(); });
  }
  Entry entry = source.open(space).entry();
  if (entry.is_local()) {
    entry.snapshot = space.epoch();
    entry.archive = archival;
  } else {
    entry.no_archive = entry.no_archive || !archival;
  }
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

struct Frozen {
  Entry content;
  Entry metadata;
};

KeptEpoch::Reason reason_for(bool archival) {
  return archival ? KeptEpoch::Reason::archive : KeptEpoch::Reason::snapshot;
}

Frozen freeze_present(Space& space, const FileTree::File& directory, bool archival) {
  const Node& node = *directory.node;
  const Frozen frozen{freeze(space, *node.content, archival),
                      freeze(space, *node.metadata, archival)};
  if (!frozen.content.is_local() && !frozen.metadata.is_local()) {
    return frozen;
  }
  end_epoch(space, reason_for(archival));

  // The archiver frees what hangs from a block that has never been copied, snapshot or not.
  node.parent->content->update(space, [&](Stream& entries) {
    for (const venti::Slot slot :
         {directory.status.entry.content, directory.status.entry.metadata}) {
      entries.set_entry_at(slot.index, entries.entry_at(slot.index));
    }
  });
  return frozen;
}

[[noreturn]] void refuse_local_source() {
  base::fail(base::ErrorKind::invalid,
             "the source must be in /active, be a whole snapshot, or be in Venti already");
}

Frozen freeze_past(Space& space, const Node& node, bool archival) {
  Frozen frozen{node.content->open(space).entry(), node.metadata->open(space).entry()};
  for (Entry* entry : {&frozen.content, &frozen.metadata}) {
    if (entry->is_local() && entry->snapshot == Epoch::none) {
      refuse_local_source();
    }
    entry->archive = archival && entry->is_local();
    // An entry that points at Venti has no other way to say that it is temporary.
    if (!entry->is_local()) {
      entry->no_archive = !archival;
    }
  }
  if (const Epoch epoch = epoch_shown(space, node); epoch != Epoch::none) {
    KeptEpochs(space.transaction()).keep_also(epoch, reason_for(archival));
  }
  return frozen;
}

// A directory in Venti gets a top of its own in this epoch, which also has its tree's linked files.
Frozen freeze_past_with_links(Space& space, const Node& node, const FileTree::File& links,
                              bool archival) {
  Stream entries = node.content->open(space);
  Stream names = node.metadata->open(space);
  const Frozen linked{links.node->content->open(space).entry(),
                      links.node->metadata->open(space).entry()};
  for (const Entry& entry : {entries.entry(), names.entry(), linked.content, linked.metadata}) {
    if (entry.is_local()) {
      refuse_local_source();
    }
  }
  const auto append = [&entries](const Entry& entry) {
    const auto slot = static_cast<uint32_t>(entries.entry().slot_count());
    entries.set_entry_at(slot, entry);
    return venti::Slot{slot, entry.generation};
  };
  venti::DirEntry info = links.status.entry;
  info.content = append(linked.content);
  info.metadata = append(linked.metadata);
  const base::Bytes record = info.encode();
  const std::array records{base::ByteView(record)};
  const uint64_t block_size = names.entry().data_size;
  names.write(names.entry().block_count() * block_size,
              *venti::pack_meta_block(records, block_size));

  Frozen frozen{entries.entry(), names.entry()};
  const Epoch epoch = space.epoch();
  end_epoch(space, reason_for(archival));
  for (Entry* entry : {&frozen.content, &frozen.metadata}) {
    free_later(space, *entry);
    entry->snapshot = epoch;
    entry->archive = archival;
  }
  return frozen;
}

Frozen freeze_directory(Space& space, FileTree& tree, const FileTree::File& source, bool archival) {
  const NodePointer& node = source.node;
  const NodePointer links = source.status.entry.holds_links ? tree.links_of(space, node) : nullptr;
  if (!links || links->parent == node) {
    return node->read_only ? freeze_past(space, *node, archival)
                           : freeze_present(space, source, archival);
  }
  if (node->read_only) {
    return freeze_past_with_links(space, *node, {links, tree.status(space, links)}, archival);
  }
  Frozen frozen;
  tree.lend_links(space, links, node, [&] { frozen = freeze_present(space, source, archival); });
  return frozen;
}

// It lets in whoever its source let in, and no one else.
venti::DirEntry directory_showing(Space& space, FileTree& tree, const FileTree::File& source,
                                  std::string_view name, int64_t now_seconds) {
  const venti::DirEntry& shown = source.status.entry;
  venti::DirEntry entry = system_directory(name, now_seconds);
  entry.mode = venti::kModeDirectory | venti::kModeSnapshot | (shown.mode & 0555);
  entry.source_mode = shown.has(venti::kModeSnapshot) ? shown.source_mode : shown.mode;
  entry.uid = shown.uid;
  entry.gid = shown.gid;
  entry.posix.uid = shown.posix.uid;
  entry.posix.gid = shown.posix.gid;
  entry.posix.attributes = shown.posix.attributes;
  base::catch_damage([&] { entry.posix.attributes = tree.attributes(space, source.node); });
  erase_notes(entry.posix.attributes);
  entry.holds_links = shown.holds_links;
  record_tally(entry, source.status.tally);
  return entry;
}

std::vector<std::string> chosen_names(const std::string& destination, bool archival) {
  std::vector<std::string> names = base::split_path(destination);
  const std::string_view tree = archival ? kArchiveName : kSnapshotName;
  if (names.size() < 2 || names[0] != tree) {
    base::fail(base::ErrorKind::invalid, "the destination of {} must be under /{}",
               archival ? "an archive" : "a temporary snapshot", tree);
  }
  std::ranges::for_each(names, require_legal_name);
  return names;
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

Snapshot Snapshot::described_by(const venti::DirEntry& entry) {
  Snapshot snapshot{.path = "",
                    .time_seconds = entry.mtime,
                    .serial = entry.qid,
                    .qid = entry.qid,
                    .previous_root = entry.previous_root};
  const auto& attributes = entry.posix.attributes;
  if (const auto shows = attributes.find(kShowsAttribute); shows != attributes.end()) {
    snapshot.shows = shows->second;
    snapshot.is_plain = false;
  }
  if (const auto serial = attributes.find(kSerialAttribute); serial != attributes.end()) {
    snapshot.serial = base::parse_number(serial->second).value_or(entry.qid);
  }
  return snapshot;
}

Snapshot Snapshots::take_temporary(const SnapshotPlaces& places) {
  Snapshot snapshot;
  with_space(volume_, [&](Space& space) { snapshot = take(space, false, places); });
  return snapshot;
}

Snapshot Snapshots::take_archival(const SnapshotPlaces& places) {
  Snapshot snapshot;
  const auto body = [&](Space& space) {
    snapshot = take(space, true, places);
    snapshot.waiting = queue_within(space);
  };
  with_space(volume_, body, Claim::rescue);
  return snapshot;
}

void Snapshots::queue_again() {
  with_space(volume_, [this](Space& space) { queue_within(space); }, Claim::rescue);
}

void Snapshots::freeze_briefly(Space& space) {
  end_epoch(space, KeptEpoch::Reason::dropped);
}

Snapshot Snapshots::take(Space& space, bool archival, const SnapshotPlaces& places) {
  const NodePointer node = tree_.require_path(space, places.source);
  if (!node->is_directory()) {
    base::fail(base::ErrorKind::not_directory, "{}: not a directory", places.source);
  }
  const FileTree::File source{node, tree_.status(space, node)};
  const Frozen frozen = freeze_directory(space, tree_, source, archival);

  const int64_t now = clock_.now_seconds();
  const char* pattern = archival ? "/archive/%Y/%m%d" : "/snapshot/%Y/%m%d/%H%M";
  const std::string path =
      places.destination.value_or(base::format_time(clock_.local_time(now), pattern));
  std::vector<std::string> names = chosen_names(path, archival);
  const NodePointer directory = directory_for(space, std::span(names).first(names.size() - 1));
  if (places.destination && tree_.find(space, directory, names.back())) {
    base::fail(base::ErrorKind::exists, "{}: file already exists", path);
  }
  names.back() = unused_name(space, directory, names.back());

  venti::DirEntry entry = directory_showing(space, tree_, source, names.back(), now);
  if (archival) {
    entry.previous_root =
        read_bypass(space.transaction()).value_or(Bypass{space.super().last}).previous;
  }
  withhold_what_ancestors_do(space, *node, entry);
  if (places.precedes_restore || node->name != kActiveName || !tree_.is_root(*node->parent)) {
    record_origin(space, node, entry);
  }
  tree_.graft(space, directory, entry, frozen.content, frozen.metadata);
  mark_modified(space, directory);
  return {fmt::format("/{}", fmt::join(names, "/")), now,
          std::max(frozen.content.snapshot, frozen.metadata.snapshot)};
}

Snapshots::Origin Snapshots::origin_of(Space& space, NodePointer node) {
  std::string below;
  for (; !tree_.is_root(*node); node = node->parent) {
    if (node->snapshot_qid != 0 && node->parent->snapshot_qid == 0) {
      const Snapshot snapshot = Snapshot::described_by(tree_.status(space, node).entry);
      return {snapshot.shows + below, snapshot.serial};
    }
    below.insert(0, "/" + node->name);
  }
  return {below};
}

void Snapshots::record_origin(Space& space, const NodePointer& source, venti::DirEntry& entry) {
  // The entry must fit the smallest block. What stands in for a longer path matches nothing.
  constexpr size_t kLongestPath = 200;
  const Origin origin = origin_of(space, source);
  entry.posix.attributes[kShowsAttribute] =
      origin.path.size() <= kLongestPath ? origin.path : "/elsewhere";
  if (origin.serial) {
    entry.posix.attributes[kSerialAttribute] = std::to_string(*origin.serial);
  }
}

// A directory that is open to all may lie within a private one.
void Snapshots::withhold_what_ancestors_do(Space& space, const Node& source,
                                           venti::DirEntry& entry) {
  for (const Node* node = &source; !tree_.is_root(*node); node = node->parent.get()) {
    const venti::DirEntry above = tree_.status(space, node->parent).entry;
    if ((above.mode & 1) == 0 || above.posix.attributes.contains(base::kAccessAcl)) {
      entry.mode &= ~077U;
    }
  }
}

NodePointer Snapshots::directory_for(Space& space, std::span<const std::string> names) {
  NodePointer directory = tree_.root(space);
  for (const std::string& name : names) {
    directory = ensure_directory(space, directory, name);
    if (directory->snapshot_qid != 0) {
      base::fail(base::ErrorKind::read_only, "no snapshot can be made inside another");
    }
  }
  return directory;
}

// The tree to archive is one that already lists the new directory in /archive.
Epoch Snapshots::queue_within(Space& space, const std::optional<venti::Score>& previous_root) {
  const Epoch waiting = space.epoch();
  const venti::QidSpace qids{0, space.super().next_qid};
  tree_.update(space, tree_.root(space), [&](venti::DirEntry& root) {
    root.qid_space = qids;
    root.previous_root = previous_root;
    root.needs_version_2 = space.transaction().is_version_2();
  });
  end_epoch(space, KeptEpoch::Reason::waiting);
  space.update_super_for_kept_epochs();
  return waiting;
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

std::string Snapshots::unused_name(Space& space, const NodePointer& directory,
                                   const std::string& stem) {
  const auto name = [&](uint64_t repeat) {
    return repeat == 0 ? stem : fmt::format("{}.{}", stem, repeat);
  };
  const auto is_taken = [&](uint64_t repeat) {
    return tree_.find(space, directory, name(repeat)).has_value();
  };
  return name(base::first_untaken(is_taken));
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
  std::ranges::sort(found, [](const Snapshot& left, const Snapshot& right) {
    return std::pair(left.time_seconds, left.serial) < std::pair(right.time_seconds, right.serial);
  });
  return found;
}

std::vector<Snapshot> Snapshots::list_unless_damaged(std::string_view tree_name) {
  std::vector<Snapshot> found;
  base::catch_damage([&] { found = list(tree_name); });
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
          Snapshot& snapshot = here.emplace_back(Snapshot::described_by(status.entry));
          snapshot.path = path + "/" + status.entry.name;
          snapshot.epoch = epoch_shown(space, *file.node);
          snapshot.is_open = !file.node->open_below_mark.expired();
          snapshot.is_source = !file.node->source_mark.expired();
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

Snapshots::Use Snapshots::use(const std::string& path) {
  Use use;
  with_space(volume_, [&](Space& space) {
    use.node = tree_.require_path(space, path);
    if (Node* top = use.node->snapshot_top()) {
      use.mark = share_mark(top->source_mark);
    }
  });
  return use;
}

void refuse_to_drop_source(const Snapshot& snapshot) {
  base::fail(base::ErrorKind::busy,
             "{} is being restored or copied from; try again when that is over", snapshot.path);
}

void Snapshots::drop(const Snapshot& snapshot) {
  with_space(volume_, [&](Space& space) { drop_within(space, snapshot); }, Claim::rescue);
}

void Snapshots::drop_within(Space& space, const Snapshot& snapshot) {
  NodePointer node = tree_.resolve(space, snapshot.path);
  if (!node || epoch_shown(space, *node) != snapshot.epoch) {
    return;
  }
  if (!node->source_mark.expired()) {
    refuse_to_drop_source(snapshot);
  }
  space.transaction().on_commit([this] { ++drop_count_; });
  const std::vector<Entry> streams = tree_.detach(space, node);
  // Unlike the first two, a stream of attributes is its own.
  for (const Entry& attributes : std::span(streams).subspan(2)) {
    free_later(space, attributes);
  }
  // The archiver lets go of an archive's epoch, since a waiting tree may still show it.
  if (std::ranges::none_of(streams, &Entry::archive)) {
    KeptEpochs(space.transaction()).drop(snapshot.epoch, KeptEpoch::Reason::snapshot);
  }
  // The directories for its day and its year go with their last snapshot.
  for (node = node->parent; !tree_.is_root(*node->parent) && tree_.is_empty(space, node);
       node = node->parent) {
    tree_.remove(space, node);
  }
  mark_modified(space, node);
}

}  // namespace fossil
