#include "fossil/system/restore.h"

#include "base/progress.h"

namespace fossil {
namespace {

constexpr size_t kDirectoriesAtOnce = 64;

struct Unbuilt {
  venti::ArchivedFile archived;
  NodePointer node;
  std::string path;
};

Entry content_of(const venti::ArchivedFile& file, uint32_t block_size) {
  if (file.content.size == 0) {
    return Entry::empty(false, block_size);
  }
  if (std::max(file.content.data_size, file.content.pointer_size) > block_size) {
    base::fail(base::ErrorKind::unsupported,
               "{} has blocks of {} bytes; restore with format -v and as large a -b",
               file.info.name, std::max(file.content.data_size, file.content.pointer_size));
  }
  Entry content{file.content};
  content.no_archive = file.info.has(venti::kModeTemporary);
  return content;
}

NodePointer rebuild_file(Volume& volume, FileTree& tree, const NodePointer& directory,
                         const venti::ArchivedFile& file) {
  venti::DirEntry info = file.info;
  info.mode &= ~venti::kModeSnapshot;
  info.qid_space.reset();
  info.metadata = {};
  NodePointer node;
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    node = info.is_directory()
               ? tree.create(space, directory, info).node
               : tree.graft(space, directory, info, content_of(file, space.block_size()), {}).node;
  });
  return node;
}

}  // namespace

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
  }
}

void rebuild_in_active(Volume& volume, FileTree& tree, venti::Store& venti,
                       const venti::ArchivedFile& top, base::Log& log) {
  std::vector<Unbuilt> pending{{top, nullptr, "/active"}};
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    pending[0].node = tree.resolve(space, kActiveName);
  });
  if (!top.info.is_directory()) {
    require_legal_name(top.info.name);
    rebuild_file(volume, tree, pending[0].node, top);
    return;
  }
  base::Progress progress("restoring");
  while (!pending.empty()) {
    const size_t count = std::min(pending.size(), kDirectoriesAtOnce);
    const std::vector<Unbuilt> batch(pending.end() - static_cast<ptrdiff_t>(count), pending.end());
    pending.resize(pending.size() - count);
    std::vector<venti::ArchivedFile> directories;
    std::ranges::transform(batch, std::back_inserter(directories), &Unbuilt::archived);
    const std::vector<venti::Listing> listings = venti::list_directories(venti, directories);
    for (size_t i = 0; i < count; ++i) {
      if (!listings[i].errors.empty()) {
        const base::Error& error = listings[i].errors[0];
        base::fail(error.kind(), "cannot restore {}: {}", batch[i].path, error.what());
      }
      for (const venti::ArchivedFile& file : listings[i].files) {
        const std::string path = batch[i].path + "/" + file.info.name;
        if (!is_reachable_name(file.info.name)) {
          log.warning(fmt::format("left out {}: no file can have that name", path));
        } else if (NodePointer node = rebuild_file(volume, tree, batch[i].node, file);
                   file.info.is_directory()) {
          pending.push_back({file, std::move(node), path});
        }
        progress.advance(file.content.size);
      }
    }
  }
}

}  // namespace fossil
