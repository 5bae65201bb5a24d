#include "fossil/repair/orphans.h"

#include "fossil/check/block_check.h"
#include "fossil/repair/pointers.h"
#include "fossil/space/labels.h"

namespace fossil {
namespace {

std::map<Address, Pointer> orphaned_blocks(Volume& volume) {
  std::map<Address, Pointer> blocks;
  for (const LabelCorrection& correction : check_blocks(volume).corrections) {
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
  Entry entry = Entry::empty(top.leads_to_entries(), volume.layout().block_size());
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
Pointer join(Volume& volume, std::span<const Pointer> pieces, Epoch epoch) {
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
    if (epoch != Epoch::none) {
      backdate(space, joined, epoch);
    }
  };
  with_space(volume, body, Claim::rescue);
  return joined;
}

}  // namespace

void backdate(Space& space, const Pointer& block, Epoch epoch) {
  constexpr uint8_t kState = Label::kAllocated | Label::kClosed | Label::kCopied;
  write_label(space.transaction(), *block.address(),
              {kState, block.type, epoch, next(epoch), block.tag});
}

Orphans find_orphans(Volume& volume) {
  return orphans_among(volume, orphaned_blocks(volume));
}

Orphans orphans_among(Volume& volume, const std::map<Address, Pointer>& blocks, Epoch epoch) {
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
      orphans.trees.push_back(stray_for(volume, join(volume, some, epoch)));
    }
  }
  return orphans;
}

}  // namespace fossil
