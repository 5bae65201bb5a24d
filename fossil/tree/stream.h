#pragma once

#include <functional>
#include <vector>

#include "fossil/space/space.h"

namespace fossil {

// One hash tree within a transaction: a stream of bytes, MetaBlocks or entries.
//
// Changes copy blocks on write, and may give the stream a new `entry()`, which the caller must then
// store where the old one was. Source does that.
class Stream {
 public:
  // Throws `damaged` if the entry makes no sense.
  Stream(Space& space, const Entry& entry);

  const Entry& entry() const { return entry_; }

  // Pointers to `count` leaves from `first` on. Holes have the zero score.
  std::vector<Pointer> leaves(uint64_t first, uint64_t count) const;

  // The same leaves, loaded together. If any had to be fetched, up to `ahead` more come with them.
  std::vector<Block> load_leaves(uint64_t first, uint64_t count, uint64_t ahead) const;

  // The block at `level`, which is at most the depth, that stands above a leaf.
  Pointer pointer_at(unsigned level, uint64_t leaf) const;

  // Leaves are `data_size` bytes long.
  base::ByteView read_leaf(uint64_t index) const;
  base::MutableByteView edit_leaf(uint64_t index);

  // For streams of bytes. Both may make the stream longer; what lies between reads as zeros.
  void write(uint64_t offset, base::ByteView bytes, std::span<const PreparedBlock> prepared = {});
  void resize(uint64_t size);

  // Makes those of the bytes that are within its length zeros, and whole leaves of them holes.
  void punch(uint64_t offset, uint64_t length);

  struct Range {
    uint64_t first;
    uint64_t end;
  };

  // The leaves that `punch` would make holes of.
  Range leaves_within(uint64_t offset, uint64_t length) const;

  // Fills holes within the stream's length with the leaves that Venti has under `scores`.
  void share_leaves(uint64_t first, const std::vector<venti::Score>& scores);

  // Turns each block that the disk points at and `is_lost` picks into a hole.
  using Choice = std::function<bool(const Pointer&)>;
  void clear_lost(const Choice& is_lost);

  // For streams of entries. A slot past the end is inactive.
  Entry entry_at(uint64_t slot) const;
  void set_entry_at(uint64_t slot, const Entry& entry);

  void set_no_archive(bool no_archive) { entry_.no_archive = no_archive; }

  // Makes the top block local, so that the entry has room for a snapshot's fields.
  void make_top_local();

 private:
  // Given a leaf and its index, returns the score that should take its place.
  using LeafChange = std::function<venti::Score(const Pointer&, uint64_t)>;

  void collect(const Pointer& pointer, Range range, std::vector<Pointer>& found) const;
  void change_leaves(Range range, const LeafChange& change);
  venti::Score change_under(const Pointer& pointer, uint64_t base, Range range,
                            const LeafChange& change);
  void extend(uint64_t size);
  void discard_from(uint64_t size);
  venti::Score truncate(const Pointer& pointer, uint64_t kept_bytes);
  void zero_within_leaf(uint64_t offset, uint64_t end);
  venti::Score without_leaves(const Pointer& pointer, Range range);
  void free_slots(const Pointer& pointer, Range slots);
  venti::Score without_lost(const Pointer& pointer, const Choice& is_lost);
  void ensure_tag();

  Space& space_;
  Entry entry_;
};

// Sees to it that the blocks of a tree which has left the file tree get freed.
void free_later(Space& space, const Entry& entry);

// The whole leaves of a write, for Stream::write. `leaf_size` is that of the disk's blocks.
std::vector<PreparedBlock> prepare_leaves(uint64_t offset, base::ByteView bytes,
                                          uint32_t leaf_size);

}  // namespace fossil
