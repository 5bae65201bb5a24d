#include "fossil/system/format.h"

#include "fossil/history/snapshots.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

constexpr uint64_t kRootQid = 1;

// Zeros are valid as labels, checksums, tables and journal. What data blocks hold does not matter.
void wipe(base::Device& device, const Layout& layout) {
  const uint64_t old_size = device.size();
  const auto zero = [&](uint64_t from, uint64_t until) {
    if (from < std::min(until, old_size)) {
      device.zero(from, std::min(until, old_size) - from);
    }
  };
  zero(kHeaderOffset, kHeaderOffset + layout.block_size());
  device.barrier();
  zero(kHeaderOffset, layout.offset_of(layout.data_page(Address{0})));
  zero(layout.offset_of(Page{layout.header().end}), layout.device_size());
  if (old_size < layout.device_size()) {
    device.resize(layout.device_size());
  }
}

void make_root(Space& space, const FormatOptions& options, int64_t now_seconds) {
  Super super;
  super.name = options.name;
  super.next_qid = kRootQid + 1;
  space.set_super(super);

  venti::DirEntry root = system_directory("root", now_seconds);
  root.qid = kRootQid;
  root.metadata.index = 1;
  const base::Bytes record = root.encode();
  const std::array records{base::ByteView(record)};
  Stream root_metadata(space, Entry::empty(false, space.block_size()));
  root_metadata.write(0, *venti::pack_meta_block(records, space.block_size()));

  Stream triple(space, Entry::empty(true, space.block_size()));
  triple.set_entry_at(0, Entry::empty(true, space.block_size()));
  triple.set_entry_at(1, Entry::empty(false, space.block_size()));
  triple.set_entry_at(2, root_metadata.entry());

  const Space::Writable root_block = space.allocate(venti::BlockType::directory, Tag::root);
  triple.entry().encode(root_block.bytes, 0);
  super.active = *local_address(root_block.score);
  space.set_super(super);
}

void make_top_directories(Space& space, FileTree& tree, const FormatOptions& options,
                          int64_t now_seconds) {
  venti::DirEntry active = system_directory(kActiveName, now_seconds);
  active.uid = options.owner;
  active.mode = venti::kModeDirectory | 0775;
  tree.create(space, tree.root(space), active);
  tree.create(space, tree.root(space), system_directory(kArchiveName, now_seconds));
  tree.create(space, tree.root(space), system_directory(kSnapshotName, now_seconds));
}

}  // namespace

void format(base::Device& device, const base::Clock& clock, base::Log& log,
            const FormatOptions& options) {
  const Anchor anchor{Layout::for_new_disk(options.size, options.block_size), options.disk_id};
  wipe(device, anchor.layout);

  Volume volume(device, anchor, nullptr, log, {});
  Reclaimer reclaimer(volume, log);
  FileTree tree(reclaimer, base::kMiB);
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    make_root(space, options, clock.now_seconds());
  });
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    make_top_directories(space, tree, options, clock.now_seconds());
  });
  volume.checkpoint();

  device.write(kHeaderOffset, anchor.layout.header().encode());
  device.barrier();
}

}  // namespace fossil
