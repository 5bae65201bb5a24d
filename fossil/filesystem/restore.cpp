#include "fossil/filesystem/restore.h"

namespace fossil {

bool is_whole_file_system(const venti::Archive& archive) {
  return archive.has_epoch_level && archive.top.info.is_directory();
}

uint64_t block_size_for(const venti::Archive& archive) {
  const uint64_t rounded = base::divide_up(archive.root.block_size, kSectorSize) * kSectorSize;
  return std::max<uint64_t>(rounded, kDefaultBlockSize);
}

void empty_snapshot_directory(Space& space, FileTree& tree) {
  const NodePointer snapshots = tree.resolve(space, kSnapshotName);
  if (snapshots && snapshots->is_directory()) {
    for (const std::shared_ptr<Source>& source : {snapshots->content, snapshots->metadata}) {
      source->update(space, [](Stream& stream) { stream.resize(0); });
    }
    if (tree.status(space, snapshots).entry.posix.tally) {
      tree.update(space, snapshots, [](venti::DirEntry& entry) { entry.posix.tally.reset(); });
    }
  }
}

void fetch_root_directory(Space& space, FileTree& tree) {
  const NodePointer& root = tree.root(space);
  for (const std::shared_ptr<Source>& source :
       {root->content, root->metadata, root->parent->metadata}) {
    if (source->open(space).entry().is_local()) {
      continue;
    }
    source->update(space, [](Stream& stream) {
      for (uint64_t leaf = 0; leaf < stream.entry().block_count(); ++leaf) {
        stream.edit_leaf(leaf);
      }
    });
  }
}

}  // namespace fossil
