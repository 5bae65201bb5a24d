#include "fossil/repair/orphans.h"

#include "fossil/check/block_check.h"
#include "fossil/repair/pointers.h"
#include "fossil/space/labels.h"
#include "fossil/system/format.h"

namespace fossil {
namespace {

std::map<Address, Pointer> orphaned_blocks(Volume& volume) {
  CheckReport unheeded;
  std::map<Address, Pointer> blocks;
  for (const LabelCorrection& correction : check_blocks(volume, unheeded).corrections) {
    Label label;
    volume.run_unsynced(
        [&](Transaction& transaction) { label = read_label(transaction, correction.address); });
    if (correction.needed_until != Epoch::never && !label.has(Label::kClosed) &&
        label.tag != Tag::root && label.type < venti::BlockType::root) {
      blocks[correction.address] = {local_score(correction.address), label.type, label.tag};
    }
  }
  return blocks;
}

// Up to the last byte that is not zero.
uint64_t guess_size(Volume& volume, const Entry& stream) {
  uint64_t leaf = 0;
  Pointer pointer = stream.top();
  base::ByteView used;
  Block block;
  for (unsigned level = stream.depth;; --level) {
    block = pointer.address() ? read_without_label(volume, pointer) : Block();
    if (block.empty()) {
      return std::min((leaf + stream.leaves_under(level)) * stream.data_size,
                      venti::kMaxStreamSize);
    }
    used = venti::zero_truncate(pointer.type, block.view());
    if (level == 0 || used.empty()) {
      break;
    }
    const size_t slot = used.size() / venti::kScoreSize - 1;
    leaf += slot * stream.leaves_under(level - 1);
    pointer = pointer.child(block.view(), slot);
  }
  const uint64_t unit = stream.directory ? venti::kEntrySize : 1;
  return leaf * stream.data_size + base::divide_up(used.size(), unit) * unit;
}

Stray stray_for(Volume& volume, const Pointer& top) {
  Entry entry = Entry::empty(top.type >= venti::BlockType::directory, volume.layout().block_size());
  entry.depth = venti::depth_of(top.type);
  entry.score = top.score;
  entry.tag = top.tag;
  entry.size = guess_size(volume, entry);
  if (!first_names_in(volume, entry).empty()) {
    entry.size = entry.block_count() * entry.data_size;
  }
  return {entry};
}

// The new block is an orphan itself, so an interruption loses nothing.
Pointer join(Volume& volume, std::span<const Pointer> pieces) {
  if (pieces.size() == 1) {
    return pieces[0];
  }
  Pointer joined{
      {}, venti::BlockType{static_cast<uint8_t>(number(pieces[0].type) + 1)}, pieces[0].tag};
  const auto body = [&](Space& space) {
    const Space::Writable block = space.allocate(joined.type, joined.tag);
    for (size_t slot = 0; slot < pieces.size(); ++slot) {
      set_score_at(block.bytes, slot, pieces[slot].score);
    }
    joined.score = block.score;
  };
  with_space(volume, body, Claim::rescue);
  return joined;
}

bool names_the_trees(Volume& volume, const Entry& stream) {
  const std::vector<venti::DirEntry> names = first_names_in(volume, stream);
  return std::ranges::count(names, kActiveName, &venti::DirEntry::name) == 1 &&
         std::ranges::count(names, kArchiveName, &venti::DirEntry::name) == 1;
}

// The first two entries of a block of entries, if they are the root directory's.
std::optional<std::array<Entry, 2>> root_streams_in(Volume& volume, const Pointer& pointer) {
  const Block block = pointer.address() && pointer.type == venti::BlockType::directory
                          ? read_without_label(volume, pointer)
                          : Block();
  if (block.empty() || !names_the_trees(volume, Entry::decode(block.view(), 1)) ||
      !base::all_zero(block.view().subspan(3 * venti::kEntrySize))) {
    return std::nullopt;
  }
  return std::array{Entry::decode(block.view(), 0), Entry::decode(block.view(), 1)};
}

struct RootStreams {
  std::array<Entry, 2> streams;
  std::optional<Pointer> holder{};
};

RootStreams find_root_streams(Volume& volume, const Entry& old_top) {
  const std::vector<Stray> strays = find_orphans(volume).trees;
  std::vector<Stray> holders{{old_top}};
  holders.insert(holders.end(), strays.begin(), strays.end());
  for (const Stray& holder : holders) {
    if (const auto streams =
            holder.entry.active ? root_streams_in(volume, holder.entry.top()) : std::nullopt) {
      return {*streams, holder.entry.top()};
    }
  }
  std::vector<Stray> names;
  std::ranges::copy_if(strays, std::back_inserter(names),
                       [&](const Stray& stray) { return names_the_trees(volume, stray.entry); });
  for (const Stray& stray : strays) {
    if (const std::optional<size_t> match =
            stray.entry.directory ? metadata_for(volume, stray, names) : std::nullopt) {
      return {{stray.entry, names[*match].entry}};
    }
  }
  const uint32_t block_size = volume.layout().block_size();
  return {{Entry::empty(true, block_size), Entry::empty(false, block_size)}};
}

}  // namespace

Orphans find_orphans(Volume& volume) {
  const std::map<Address, Pointer> blocks = orphaned_blocks(volume);
  std::map<Address, Pointer> tops = blocks;
  Orphans orphans;
  for (const auto& [address, pointer] : blocks) {
    const Block block = read_without_label(volume, pointer);
    if (block.empty()) {
      orphans.unreadable.push_back(address);
      tops.erase(address);
      continue;
    }
    for (const Child& child : local_children(pointer, block.view())) {
      if (child.snapshot == Epoch::none) {
        tops.erase(*child.pointer.address());
      }
    }
  }
  std::map<std::pair<Tag, venti::BlockType>, std::vector<Pointer>> by_file;
  for (const auto& [address, pointer] : tops) {
    by_file[{pointer.tag, pointer.type}].push_back(pointer);
  }
  for (const auto& [file, pieces] : by_file) {
    const bool can_join = venti::depth_of(file.second) < venti::kMaxDepth;
    const size_t most = can_join ? volume.layout().block_size() / venti::kScoreSize : 1;
    for (size_t first = 0; first < pieces.size(); first += most) {
      const auto some = std::span(pieces).subspan(first, std::min(most, pieces.size() - first));
      orphans.trees.push_back(stray_for(volume, join(volume, some)));
    }
  }
  return orphans;
}

bool mend_top(FileSystem& file_system, RepairReport& report) {
  Volume& volume = file_system.volume();
  FileTree& tree = file_system.tree();
  Entry old_top;
  bool opens = true;
  with_space(volume, [&](Space& space) {
    old_top = Entry::decode(space.read(Pointer::to_root(space.super().active)), 0);
    tree.forget_indexes();
    try {
      tree.status(space, tree.root(space));
      tree.root(space)->metadata->open(space);
    } catch (const base::Error&) {
      opens = false;
    }
  });
  if (opens) {
    return false;
  }
  const RootStreams found = find_root_streams(volume, old_top);
  const auto body = [&](Space& space) {
    const Entry top =
        make_top(space, found.streams[0], found.streams[1], file_system.clock().now_seconds());
    top.encode(space.transaction().modify(volume.layout().data_page(space.super().active)), 0);
    if (found.holder) {
      space.close(*found.holder, space.epoch(), Label::kCopied);
    }
    tree.forget_indexes();
  };
  with_space(volume, body, Claim::rescue);
  report.mended("rebuilt the top of the tree");
  return true;
}

}  // namespace fossil
