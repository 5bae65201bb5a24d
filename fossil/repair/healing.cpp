#include "fossil/repair/healing.h"

#include <ranges>

#include "fossil/disk/journal_record.h"

namespace fossil {
namespace {

// Without the /active, or the snapshot, that it starts with.
std::string path_within_tree(const std::string& path, const std::vector<Snapshot>& trees) {
  for (const Snapshot& tree : trees) {
    if ((path + "/").starts_with(tree.path + "/")) {
      return path.substr(tree.path.size());
    }
  }
  return path;
}

bool heal_from(Space& space, const Node& copy, const BadBlock& bad) {
  const std::shared_ptr<Source>& source = bad.in_metadata ? copy.metadata : copy.content;
  const unsigned level = venti::depth_of(bad.pointer.type);
  if (!source || source->open(space).entry().depth < level) {
    return false;
  }
  const base::ByteView bytes = space.read(source->open(space).pointer_at(level, bad.first_leaf));
  Transaction& transaction = space.transaction();
  const Page page = transaction.layout().data_page(*bad.pointer.address());
  space.label(bad.pointer);
  if (block_checksum(bytes) !=
      base::load_integer(transaction.read(transaction.layout().checksum_place(page)))) {
    return false;
  }
  base::copy_bytes(bytes, transaction.overwrite(page));
  return true;
}

}  // namespace

void heal_from_archives(FileSystem& file_system, RepairReport& report) {
  const std::vector<Snapshot> archives = file_system.snapshots().list_unless_damaged(kArchiveName);
  std::vector<Snapshot> trees = file_system.snapshots().list_unless_damaged(kSnapshotName);
  trees.insert(trees.end(), archives.begin(), archives.end());
  trees.push_back({"/active"});

  DataCheck check{.reads_venti = false};
  check.on_bad_block = [&](const BadBlock& bad) {
    bool is_healed = !bad.pointer.address();
    for (const Snapshot& archive : std::views::reverse(archives)) {
      if (is_healed) {
        return;
      }
      const std::string path = archive.path + path_within_tree(bad.path, trees);
      with_space(file_system.volume(), [&](Space& space) {
        try {
          const NodePointer copy = file_system.tree().resolve(space, path);
          is_healed = copy && heal_from(space, *copy, bad);
        } catch (const base::Error&) {
          is_healed = false;
        }
      });
      if (is_healed) {
        report.mended(fmt::format("{}: took a good block from {}", bad.path, archive.path));
      }
    }
  };
  base::catch_damage([&] { check_data(file_system.volume(), file_system.tree(), check); });
}

}  // namespace fossil
