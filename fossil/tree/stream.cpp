#include "fossil/tree/stream.h"

#include <algorithm>

#include "fossil/space/pending_free_list.h"

namespace fossil {
namespace {

constexpr uint64_t kLargeTransferBytes = 256 * base::kKiB;

}  // namespace

Stream::Stream(Space& space, const Entry& entry) : space_(space), entry_(entry) {
  entry.validate();
  if (std::max(entry.data_size, entry.pointer_size) > space.block_size()) {
    base::fail(base::ErrorKind::unsupported, "the file's blocks are larger than the disk's");
  }
}

std::vector<Pointer> Stream::leaves(uint64_t first, uint64_t count) const {
  std::vector<Pointer> found;
  found.reserve(count);
  const uint64_t end = std::min(first + count, entry_.leaves_under(entry_.depth));
  if (first < end) {
    collect(entry_.top(), {first, end}, found);
  }
  found.resize(count, {venti::kZeroScore, venti::tree_type(entry_.directory, 0), entry_.tag});
  return found;
}

std::vector<Block> Stream::load_leaves(uint64_t first, uint64_t count, uint64_t ahead) const {
  const std::vector<Pointer> pointers = leaves(first, count);
  const bool is_large = count * entry_.data_size >= kLargeTransferBytes;
  for (const Pointer& pointer : pointers) {
    space_.want(pointer, true);
    if (is_large) {
      space_.stream(pointer.score);
    }
  }
  if (space_.transaction().lacks_needed()) {
    // Read-ahead stops where it would need another pointer block.
    const uint64_t end = first + count;
    const uint64_t fanout = entry_.pointers_per_block();
    const uint64_t under_same_pointer = base::divide_up(end, fanout) * fanout - end;
    for (const Pointer& pointer : leaves(end, std::min(ahead, under_same_pointer))) {
      if (!is_large || !pointer.address()) {
        space_.want(pointer, false);
      }
    }
    space_.transaction().load_wanted();
  }
  std::vector<Block> blocks;
  blocks.reserve(count);
  for (const Pointer& pointer : pointers) {
    blocks.push_back(space_.share(pointer));
  }
  return blocks;
}

// `range` counts from the first leaf under `pointer`.
void Stream::collect(const Pointer& pointer, Range range, std::vector<Pointer>& found) const {
  if (!venti::is_pointer(pointer.type)) {
    found.push_back(pointer);
    return;
  }
  const base::ByteView block = space_.read(pointer);
  const uint64_t span = entry_.leaves_under(venti::depth_of(pointer.type) - 1);
  for (uint64_t slot = range.first / span; slot * span < range.end; ++slot) {
    const uint64_t base = slot * span;
    const Range within{std::max(range.first, base) - base, std::min(range.end - base, span)};
    collect(pointer.child(block, slot), within, found);
  }
}

Pointer Stream::pointer_at(unsigned level, uint64_t leaf) const {
  Pointer pointer = entry_.top();
  if (leaf >= entry_.leaves_under(entry_.depth)) {
    pointer.score = venti::kZeroScore;
  }
  for (unsigned above = entry_.depth; above > level; --above) {
    const uint64_t slot = leaf / entry_.leaves_under(above - 1) % entry_.pointers_per_block();
    pointer = pointer.child(space_.read(pointer), slot);
  }
  return pointer;
}

base::ByteView Stream::read_leaf(uint64_t index) const {
  const Pointer leaf = entry_.depth == 0 && index == 0 ? entry_.top() : leaves(index, 1)[0];
  return space_.read(leaf).first(entry_.data_size);
}

base::MutableByteView Stream::edit_leaf(uint64_t index) {
  base::MutableByteView bytes;
  change_leaves({index, index + 1}, [&](const Pointer& leaf, uint64_t /*index*/) {
    const Space::Writable block = space_.edit(leaf);
    bytes = block.bytes.first(entry_.data_size);
    return block.score;
  });
  return bytes;
}

std::vector<PreparedBlock> prepare_leaves(uint64_t offset, base::ByteView bytes,
                                          uint32_t leaf_size) {
  std::vector<PreparedBlock> prepared;
  prepared.reserve(bytes.size() / leaf_size);
  for (uint64_t start = base::divide_up(offset, leaf_size) * leaf_size - offset;
       start + leaf_size <= bytes.size(); start += leaf_size) {
    prepared.emplace_back(bytes.subspan(start, leaf_size));
  }
  return prepared;
}

void Stream::write(uint64_t offset, base::ByteView bytes, std::span<const PreparedBlock> prepared) {
  if (offset > venti::kMaxStreamSize - bytes.size()) {
    base::fail(base::ErrorKind::too_large, "file too big");
  }
  if (bytes.empty()) {
    return;
  }
  if (offset > entry_.size) {
    resize(offset);
  }
  const uint64_t end = offset + bytes.size();
  extend(end);
  const uint64_t leaf_size = entry_.data_size;
  change_leaves({offset / leaf_size, base::divide_up(end, leaf_size)}, [&](const Pointer& leaf,
                                                                           uint64_t index) {
    const uint64_t from = std::max(offset, index * leaf_size);
    const uint64_t count = std::min(end, (index + 1) * leaf_size) - from;
    const Space::Writable block = space_.rewrite(leaf, count < space_.block_size());
    if (count == space_.block_size() && !prepared.empty()) {
      space_.replace(block.score, prepared[index - base::divide_up(offset, leaf_size)]);
    } else {
      base::copy_bytes(bytes.subspan(from - offset, count), block.bytes.subspan(from % leaf_size));
    }
    const bool is_large = bytes.size() >= kLargeTransferBytes && count == leaf_size;
    if (is_large || space_.transaction().is_bulk()) {
      space_.stream(block.score);
    }
    return block.score;
  });
}

void Stream::resize(uint64_t size) {
  // When growing too, because the original leaves old bytes behind the end of a file it shrinks.
  discard_from(std::min(size, entry_.size));
  extend(size);
  entry_.size = size;
}

Stream::Range Stream::leaves_within(uint64_t offset, uint64_t length) const {
  const uint64_t start = std::min(offset, entry_.size);
  const uint64_t end = start + std::min(length, entry_.size - start);
  const uint64_t first = base::divide_up(start, entry_.data_size);
  return {first,
          std::max(first, end == entry_.size ? entry_.block_count() : end / entry_.data_size)};
}

void Stream::punch(uint64_t offset, uint64_t length) {
  if (offset >= entry_.size) {
    return;
  }
  const uint64_t end = offset + std::min(length, entry_.size - offset);
  const Range whole = leaves_within(offset, length);
  zero_within_leaf(offset, std::min(end, whole.first * entry_.data_size));
  zero_within_leaf(whole.end * entry_.data_size, end);
  if (whole.first == 0 && whole.end == entry_.block_count()) {
    free_later(space_, entry_);
    entry_.score = venti::kZeroScore;
    entry_.tag = Tag::none;
  } else if (whole.first < whole.end) {
    ensure_tag();
    entry_.score = without_leaves(entry_.top(), whole);
  }
}

void Stream::zero_within_leaf(uint64_t offset, uint64_t end) {
  if (offset < end && leaves(offset / entry_.data_size, 1)[0].score != venti::kZeroScore) {
    write(offset, base::Bytes(end - offset));
  }
}

// `pointer` leads to a pointer block, and `range` counts from the first leaf under it.
venti::Score Stream::without_leaves(const Pointer& pointer, Range range) {
  if (pointer.score == venti::kZeroScore) {
    return pointer.score;
  }
  const base::ByteView block = space_.read(pointer);
  const uint64_t span = entry_.leaves_under(venti::depth_of(pointer.type) - 1);
  const Range whole{base::divide_up(range.first, span), range.end / span};
  free_slots(pointer, whole);
  std::optional<Space::Writable> changed;
  for (uint64_t slot = range.first / span; slot * span < range.end; ++slot) {
    const Pointer child = pointer.child(block, slot);
    const uint64_t base = slot * span;
    const Range within{std::max(range.first, base) - base, std::min(range.end - base, span)};
    const bool goes = slot >= whole.first && slot < whole.end;
    if (const venti::Score score = goes ? venti::kZeroScore : without_leaves(child, within);
        score != child.score) {
      changed = changed ? changed : space_.edit(pointer);
      set_score_at(changed->bytes, slot, score);
    }
  }
  return changed ? changed->score : pointer.score;
}

void Stream::share_leaves(uint64_t first, const std::vector<venti::Score>& scores) {
  change_leaves({first, first + scores.size()}, [&](const Pointer& leaf, uint64_t index) {
    base::invariant(!leaf.address(), "no local block is replaced by a shared one");
    return scores[index - first];
  });
}

void Stream::clear_lost(const Choice& is_lost) {
  entry_.score = without_lost(entry_.top(), is_lost);
}

venti::Score Stream::without_lost(const Pointer& pointer, const Choice& is_lost) {
  if (is_lost(pointer)) {
    return venti::kZeroScore;
  }
  if (!pointer.address() || !venti::is_pointer(pointer.type)) {
    return pointer.score;
  }
  const base::ByteView block = space_.read(pointer);
  std::optional<Space::Writable> changed;
  for (size_t slot = 0; slot < entry_.pointers_per_block(); ++slot) {
    const Pointer child = pointer.child(block, slot);
    if (const venti::Score score = without_lost(child, is_lost); score != child.score) {
      changed = changed ? changed : space_.edit(pointer);
      set_score_at(changed->bytes, slot, score);
    }
  }
  return changed ? changed->score : pointer.score;
}

Entry Stream::entry_at(uint64_t slot) const {
  if (slot >= entry_.slot_count()) {
    return {};
  }
  return Entry::decode(read_leaf(slot / entry_.slots_per_block()), slot % entry_.slots_per_block());
}

void Stream::set_entry_at(uint64_t slot, const Entry& entry) {
  extend(entry_.size_for_slots(slot + 1));
  entry.encode(edit_leaf(slot / entry_.slots_per_block()), slot % entry_.slots_per_block());
}

void Stream::make_top_local() {
  if (!entry_.is_local()) {
    ensure_tag();
    entry_.score = space_.edit(entry_.top()).score;
  }
}

void Stream::change_leaves(Range range, const LeafChange& change) {
  base::invariant(range.end <= entry_.leaves_under(entry_.depth), "the tree is deep enough");
  ensure_tag();
  entry_.score = change_under(entry_.top(), 0, range, change);
}

// A pointer block changes only if a child moves. A child that stays put belongs to this epoch, and
// then so does everything above it.
venti::Score Stream::change_under(const Pointer& pointer, uint64_t base, Range range,
                                  const LeafChange& change) {
  if (!venti::is_pointer(pointer.type)) {
    return change(pointer, base);
  }
  const base::ByteView block = space_.read(pointer);
  const uint64_t span = entry_.leaves_under(venti::depth_of(pointer.type) - 1);
  const uint64_t end_slot =
      std::min<uint64_t>(base::divide_up(range.end - base, span), entry_.pointers_per_block());
  std::optional<Space::Writable> changed;
  for (uint64_t slot = (std::max(range.first, base) - base) / span; slot < end_slot; ++slot) {
    const Pointer child = pointer.child(block, slot);
    const venti::Score score = change_under(child, base + slot * span, range, change);
    if (score != child.score) {
      if (!changed) {
        changed = space_.edit(pointer);
      }
      set_score_at(changed->bytes, slot, score);
    }
  }
  return changed ? changed->score : pointer.score;
}

void Stream::extend(uint64_t size) {
  if (size <= entry_.size) {
    return;
  }
  const unsigned depth = entry_.depth_for(size);
  if (size > venti::kMaxStreamSize || depth > venti::kMaxDepth) {
    base::fail(base::ErrorKind::too_large, "file too big");
  }
  while (entry_.depth < depth) {
    ++entry_.depth;
    if (entry_.score != venti::kZeroScore) {
      ensure_tag();
      const Space::Writable top = space_.allocate(entry_.top_type(), entry_.tag);
      set_score_at(top.bytes, 0, entry_.score);
      entry_.score = top.score;
    }
  }
  entry_.size = size;
}

void Stream::discard_from(uint64_t size) {
  if (size == 0) {
    free_later(space_, entry_);
    entry_.score = venti::kZeroScore;
    entry_.depth = 0;
    entry_.tag = Tag::none;
    return;
  }
  ensure_tag();
  entry_.score = truncate(entry_.top(), size);
}

// Makes everything under `pointer` after its first `kept_bytes` read as zeros.
venti::Score Stream::truncate(const Pointer& pointer, uint64_t kept_bytes) {
  const base::ByteView block = space_.read(pointer);
  if (!venti::is_pointer(pointer.type)) {
    if (base::all_zero(block.subspan(kept_bytes))) {
      return pointer.score;
    }
    const Space::Writable leaf = space_.rewrite(pointer, true);
    venti::zero_extend(pointer.type, leaf.bytes, kept_bytes);
    return leaf.score;
  }
  const uint64_t span_bytes =
      entry_.leaves_under(venti::depth_of(pointer.type) - 1) * entry_.data_size;
  const size_t last_kept = (kept_bytes - 1) / span_bytes;
  const size_t kept_length = (last_kept + 1) * venti::kScoreSize;
  const Pointer child = pointer.child(block, last_kept);
  const venti::Score score = truncate(child, kept_bytes - last_kept * span_bytes);
  if (score == child.score && venti::zero_truncate(pointer.type, block).size() <= kept_length) {
    return pointer.score;
  }
  free_slots(pointer, {last_kept + 1, entry_.pointers_per_block()});
  const Space::Writable changed = space_.edit(pointer);
  set_score_at(changed.bytes, last_kept, score);
  venti::zero_extend(pointer.type, changed.bytes, kept_length);
  return changed.score;
}

// The subtrees that are cut off get a pointer block of their own, and go on the list as one tree.
void Stream::free_slots(const Pointer& pointer, Range slots) {
  const base::ByteView block = space_.read(pointer);
  std::optional<Space::Writable> holder;
  for (uint64_t slot = slots.first; slot < slots.end; ++slot) {
    if (const Pointer child = pointer.child(block, slot); child.address()) {
      if (!holder) {
        holder = space_.allocate(pointer.type, pointer.tag);
      }
      set_score_at(holder->bytes, slot, child.score);
    }
  }
  if (holder) {
    Entry cut_off = entry_;
    cut_off.score = holder->score;
    cut_off.depth = venti::depth_of(pointer.type);
    cut_off.size = 0;
    free_later(space_, cut_off);
  }
}

void Stream::ensure_tag() {
  if (entry_.tag == Tag::none) {
    entry_.tag = space_.new_tag();
  }
}

void free_later(Space& space, const Entry& entry) {
  if (!entry.is_local()) {
    return;
  }
  if (entry.depth == 0) {
    space.close(entry.top(), space.epoch());
  } else {
    PendingFreeList(space.transaction()).add({entry, space.epoch()});
  }
}

}  // namespace fossil
