#include "fossil/filesystem/format.h"

#include "fossil/filesystem/rebuild.h"
#include "fossil/filesystem/restore.h"
#include "fossil/snapshot/snapshots.h"
#include "fossil/space/state.h"
#include "venti/vac/meta_block.h"

namespace fossil {
namespace {

constexpr uint64_t kRootQid = 1;

// For an archive that does not say which qids it uses, as some of the original's do not.
constexpr uint64_t kBeyondAnyQid = uint64_t{1} << 40;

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

using Triple = std::array<Entry, 3>;

Entry root_record(Space& space, int64_t now_seconds) {
  venti::DirEntry root = system_directory("root", now_seconds);
  root.qid = kRootQid;
  root.metadata.index = 1;
  // So that the original, which stamps this, cannot open the disk unnoticed.
  root.atime = 0;
  const base::Bytes record = root.encode();
  const std::array records{base::ByteView(record)};
  Stream own(space, Entry::empty(false, space.block_size()));
  own.write(0, *venti::pack_meta_block(records, space.block_size()));
  return own.entry();
}

Entry stream_of(Space& space, const Triple& entries) {
  Stream triple(space, Entry::empty(true, space.block_size()));
  for (size_t slot = 0; slot < entries.size(); ++slot) {
    triple.set_entry_at(slot, entries.at(slot));
  }
  return triple.entry();
}

void make_root(Space& space, const FormatOptions& options, const venti::Archive* whole,
               int64_t now_seconds) {
  Super super;
  super.name = options.name;
  super.next_qid = kRootQid + 1;
  super.last = options.venti != nullptr ? options.archive : venti::kZeroScore;
  if (whole != nullptr) {
    super.next_qid = whole->top.info.qid_space.value_or(venti::QidSpace{0, kBeyondAnyQid}).max;
  }
  space.set_super(super);
  if (whole != nullptr && whole->top.info.needs_version_2) {
    space.transaction().require_version_2();
  }
  // A tree that forget wrote lasts only until the next archive, on this disk too.
  if (whole != nullptr && whole->top.info.previous_root) {
    write_bypass(space.transaction(), Bypass{*whole->top.info.previous_root});
  }

  const Entry top =
      whole != nullptr
          ? stream_of(space, {{{whole->top.content}, {whole->top.metadata}, {whole->top_record}}})
          : make_top(space, Entry::empty(true, space.block_size()),
                     Entry::empty(false, space.block_size()), now_seconds);
  const Space::Writable root_block = space.allocate(venti::BlockType::directory, Tag::root);
  top.encode(root_block.bytes, 0);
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

// Last, so that a format which fails leaves no pin. If the archive has been freed meanwhile, the
// disk gets no header.
void pin_archive(const DiskPin::Parts& parts, base::Device& device, const FormatOptions& options,
                 const venti::Archive& archive) {
  try {
    DiskPin pin(parts, options.disk_id, device.identity(), options.place);
    const base::Lock lock(pin.mutex());
    pin.pin_new_disk(archive.root.score);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::read_only) {
      throw;
    }
    parts.log.warning("Venti is read-only, so nothing keeps this archive if it is forgotten there");
  }
  parts.venti.read(options.archive, venti::BlockType::root);
}

void fill(Volume& volume, FileTree& tree, const FormatOptions& options,
          const std::optional<venti::Archive>& archive, int64_t now_seconds, base::Log& log) {
  const bool is_whole = archive && is_whole_file_system(*archive);
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    make_root(space, options, is_whole ? &*archive : nullptr, now_seconds);
  });
  volume.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    if (is_whole) {
      empty_snapshot_directory(space, tree);
      fetch_root_directory(space, tree);
    } else {
      make_top_directories(space, tree, options, now_seconds);
    }
  });
  if (!archive || is_whole) {
    return;
  }
  NodePointer active;
  with_space(volume, [&](Space& space) { active = tree.resolve(space, kActiveName); });
  Rebuilder rebuilder(tree, [&](const auto& body) { with_space(volume, body); });
  if (archive->top.info.is_directory()) {
    rebuilder.fill(*options.venti, archive->top, active, log);
  } else {
    rebuilder.copy(*options.venti, archive->top, active, archive->top.info.name, log);
  }
}

}  // namespace

Entry make_top(Space& space, const Entry& content, const Entry& metadata, int64_t now_seconds) {
  return stream_of(space, {content, metadata, root_record(space, now_seconds)});
}

void format(base::Device& device, const base::Clock& clock, base::Log& log,
            const FormatOptions& options) {
  std::optional<venti::Archive> archive;
  uint64_t block_size = options.block_size != 0 ? options.block_size : kDefaultBlockSize;
  if (options.venti != nullptr) {
    archive = venti::open_archive(*options.venti, options.archive, venti::View::as_on_disk);
    block_size = options.block_size != 0 ? options.block_size : block_size_for(*archive);
    if (block_size < archive->root.block_size) {
      base::fail(base::ErrorKind::usage, "the archive needs blocks of at least {} bytes",
                 archive->root.block_size);
    }
  }
  const Anchor anchor{Layout::for_new_disk(options.size, block_size), options.disk_id};
  wipe(device, anchor.layout);

  Volume volume(device, anchor, options.venti, log, {});
  BlockFreer block_freer(volume, log);
  FileTree tree(block_freer, base::kMiB);
  fill(volume, tree, options, archive, clock.now_seconds(), log);
  if (archive) {
    const Snapshots snapshots(volume, tree, clock);
    pin_archive({volume, block_freer, snapshots, *options.venti, clock, log}, device, options,
                *archive);
  }
  volume.checkpoint();

  device.write(kHeaderOffset, anchor.layout.header().encode());
  device.barrier();
}

}  // namespace fossil
