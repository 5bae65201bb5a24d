#include "fossil/repair/lost_and_found.h"

#include "base/checksum.h"
#include "fossil/repair/orphans.h"
#include "fossil/repair/pointers.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

// Venti may lack part of a directory, which then takes no new file.
bool can_be_read_whole(Space& space, const Node& directory) {
  return !base::catch_damage([&] {
    for (const std::shared_ptr<Source>& source : {directory.content, directory.metadata}) {
      const Stream stream = source->open(space);
      for (uint64_t leaf = 0; leaf < stream.entry().block_count(); ++leaf) {
        stream.read_leaf(leaf);
      }
    }
  });
}

}  // namespace

void clear_slot(Space& space, const Node& directory, uint32_t slot) {
  directory.content->update(space, [&](Stream& entries) {
    entries.set_entry_at(slot, vacancy_after(entries.entry_at(slot)));
  });
}

void LostAndFound::shelve(const std::vector<Stray>& strays, const NodePointer& home) {
  for (const StrayFile& file : pair_strays(file_system_.volume(), strays)) {
    shelve_one(file.content, file.metadata, home);
  }
}

// As one block of entries and one of names, which belong to that epoch like all below them.
NodePointer LostAndFound::make_snapshot_of(Space& space, std::span<const StrayFile> files,
                                           Epoch epoch) {
  Stream entries(space, Entry::empty(true, space.block_size()));
  Stream names(space, Entry::empty(false, space.block_size()));
  base::Bytes block = *venti::pack_meta_block({}, space.block_size());
  Super super = space.super();
  const auto add = [&entries](const Entry& entry) {
    const auto slot = static_cast<uint32_t>(entries.entry().slot_count());
    entries.set_entry_at(slot, entry);
    return venti::Slot{slot, entry.generation};
  };
  for (const StrayFile& file : files) {
    const bool is_directory = file.content.entry.directory;
    venti::DirEntry info = entry_named(space, fmt::format("found-{}", super.next_qid),
                                       is_directory ? venti::kModeDirectory | 0700 : 0600);
    info.qid = super.next_qid++;
    info.content = add(file.content.entry);
    info.metadata = is_directory ? add(file.metadata.entry) : venti::Slot();
    if (!venti::edit_meta_block(block, {}, info.encode())) {
      base::fail(base::ErrorKind::too_large, "the names of found files do not fit a block");
    }
  }
  space.set_super(super);
  names.write(0, block);
  std::array streams{entries.entry(), names.entry()};
  for (Entry& stream : streams) {
    backdate(space, stream.top(), epoch);
    stream.snapshot = epoch;
  }
  KeptEpochs(space.transaction()).keep_also(epoch, KeptEpoch::Reason::snapshot);
  venti::DirEntry info = entry_named(space, fmt::format("found-{}", super.next_qid),
                                     venti::kModeDirectory | venti::kModeSnapshot | 0500);
  info.posix.attributes[kShowsAttribute] = fmt::format("/{}", kLostAndFound);
  return tree_.graft(space, shelf(space, kSnapshotName), info, streams[0], streams[1]).node;
}

void LostAndFound::shelve_from(const Snapshot& snapshot, const std::vector<Stray>& strays) {
  constexpr size_t kBytesPerName = 256;
  const size_t most = file_system_.volume().layout().block_size() / kBytesPerName;
  const std::vector<StrayFile> files = pair_strays(file_system_.volume(), strays);
  for (size_t first = 0; first < files.size(); first += most) {
    const auto some = std::span(files).subspan(first, std::min(most, files.size() - first));
    NodePointer made;
    with_space(
        file_system_.volume(),
        [&](Space& space) { made = make_snapshot_of(space, some, snapshot.epoch); },
        Claim::removal);
    report_.mended(fmt::format("{}: has what had lost its name in {}",
                               file_system_.files().path({made}), snapshot.path));
  }
}

void LostAndFound::shelve_one(const Stray& content, const Stray& metadata,
                              const NodePointer& home) {
  const bool stays = home && home->read_only && !tree_.is_root(*home);
  const bool shows_epoch =
      content.entry.snapshot != Epoch::none || metadata.entry.snapshot != Epoch::none;
  const bool holds_past =
      shows_epoch || !find_snapshots(file_system_.volume(), content.entry.top()).empty();
  NodePointer made;
  const auto body = [&](Space& space) {
    const NodePointer directory =
        stays ? home : shelf(space, holds_past ? kArchiveName : kActiveName);
    for (const Stray* stray : {&content, &metadata}) {
      if (stray->slot) {
        clear_slot(space, *home, *stray->slot);
      }
    }
    uint32_t mode = content.entry.directory ? venti::kModeDirectory | 0700 : 0600;
    mode |= shows_epoch || (stays && !content.entry.is_local()) ? venti::kModeSnapshot : 0;
    mode |= content.entry.no_archive ? venti::kModeTemporary : 0;
    const std::string name = fmt::format("found-{}", space.super().next_qid);
    made =
        tree_.graft(space, directory, entry_named(space, name, mode), content.entry, metadata.entry)
            .node;
    tree_.mark_modified(space, directory, kAdministrator, file_system_.clock().now());
  };
  with_space(file_system_.volume(), body, Claim::rescue);
  const std::string origin = home ? ", from " + file_system_.files().path({home}) : "";
  report_.mended(fmt::format("{}: had lost its name{}", file_system_.files().path({made}), origin));
}

void LostAndFound::take_in(const NodePointer& file) {
  const auto body = [&](Space& space) {
    const NodePointer directory = shelf(space, kActiveName);
    const base::Timestamp now = file_system_.clock().now();
    tree_.update(space, file, [](venti::DirEntry& entry) { entry.posix.links = 0; });
    tree_.move(space, file, directory, fmt::format("linked-{}", file->qid), now);
    tree_.mark_modified(space, directory, kAdministrator, now);
  };
  with_space(file_system_.volume(), body, Claim::rescue);
  report_.mended(file_system_.files().path({file}) + ": had lost its names");
}

// The reserve is left for the rest of the repair.
void LostAndFound::set_aside(const std::vector<Address>& addresses) {
  try {
    for (const Address address : addresses) {
      set_one_aside(address);
    }
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space) {
      throw;
    }
    file_system_.log().warning("there is no room to keep what is left of every damaged block");
  }
}

void LostAndFound::set_one_aside(Address address) {
  Volume& volume = file_system_.volume();
  const base::Bytes bytes = volume.read_unverified(volume.layout().data_page(address));
  const std::string name =
      fmt::format("damaged-block-{:x}-{:08x}", number(address), base::crc32(bytes));
  NodePointer made;
  const auto body = [&](Space& space) {
    const NodePointer directory = shelf(space, kActiveName);
    made = nullptr;
    if (!tree_.find(space, directory, name)) {
      made = tree_.create(space, directory, entry_named(space, name, 0600)).node;
      made->content->update(space, [&](Stream& stream) { stream.write(0, bytes); });
    }
  };
  if (!base::all_zero(bytes)) {
    with_space(volume, body);
  }
  if (made) {
    report_.mended(file_system_.files().path({made}) + ": holds what was left of a block");
  }
}

// Venti may have a damaged copy of part of that tree's top directory. Then another tree has to do.
NodePointer LostAndFound::usable_top(Space& space, std::string_view tree_name) {
  for (const std::string_view name : {tree_name, kActiveName, kArchiveName, kSnapshotName}) {
    NodePointer top = tree_.require(space, tree_.root(space), name).node;
    if (can_be_read_whole(space, *top)) {
      return top;
    }
  }
  return tree_.require(space, tree_.root(space), tree_name).node;
}

NodePointer LostAndFound::shelf(Space& space, std::string_view tree_name) {
  const NodePointer top = usable_top(space, tree_name);
  std::string name = kLostAndFound;
  for (; const std::optional<FileTree::File> existing = tree_.find(space, top, name); name += "+") {
    if (existing->node->is_directory() && existing->node->snapshot_qid == 0 &&
        can_be_read_whole(space, *existing->node)) {
      return existing->node;
    }
  }
  tree_.mark_modified(space, top, kAdministrator, file_system_.clock().now());
  return tree_.create(space, top, entry_named(space, name, venti::kModeDirectory | 0700)).node;
}

venti::DirEntry LostAndFound::entry_named(Space& space, const std::string& name, uint32_t mode) {
  const venti::DirEntry active = tree_.require(space, tree_.root(space), kActiveName).status.entry;
  venti::DirEntry entry = system_directory(name, file_system_.clock().now_seconds());
  entry.mode = mode;
  entry.uid = active.uid;
  entry.posix.uid = active.posix.uid;
  // Nothing says any more what is under it.
  entry.holds_links = entry.is_directory() && space.transaction().is_version_2();
  return entry;
}

}  // namespace fossil
