#pragma once

#include <optional>

#include "fossil/disk/types.h"
#include "venti/vac/entry.h"

namespace fossil {

// A score whose first sixteen bytes are zero is the address of a block on the disk.
venti::Score local_score(Address address);
std::optional<Address> local_address(const venti::Score& score);

// The score in `slot` of a pointer block.
inline venti::Score score_at(base::ByteView block, size_t slot) {
  return venti::Score::from_bytes(block.subspan(slot * venti::kScoreSize));
}

inline void set_score_at(base::MutableByteView block, size_t slot, const venti::Score& score) {
  base::copy_bytes(score.bytes, block.subspan(slot * venti::kScoreSize));
}

// Everything needed to fetch a block and to know that it is the right one.
struct Pointer {
  venti::Score score;
  venti::BlockType type;
  Tag tag;

  static Pointer to_root(Address address) {
    return {local_score(address), venti::BlockType::directory, Tag::root};
  }

  std::optional<Address> address() const { return local_address(score); }

  // Whether the leaves of its tree hold entries rather than bytes.
  bool leads_to_entries() const { return type >= venti::BlockType::directory; }

  // The pointer in `slot` of `block`, which is the pointer block that this one leads to.
  Pointer child(base::ByteView block, size_t slot) const {
    return {score_at(block, slot), venti::child_type(type), tag};
  }
};

// An entry on the disk. While its tree's top is local, spare bytes of the score hold three more
// fields; they vanish when the top moves to Venti.
struct Entry : venti::Entry {
  Tag tag = Tag::none;
  Epoch snapshot = Epoch::none;  // If set, the tree is as it was in that epoch.
  bool archive = false;          // That snapshot is on its way to Venti.

  static Entry empty(bool directory, uint32_t block_size) {
    return {venti::Entry::empty(directory, block_size)};
  }

  // Both work on `slot` of a block of entries.
  static Entry decode(base::ByteView block, size_t slot);
  void encode(base::MutableByteView block, size_t slot) const;

  Pointer top() const { return {score, top_type(), tag}; }
  bool is_local() const { return active && local_address(score); }
  bool operator==(const Entry&) const = default;
};

// What one slot of a block of pointers or entries leads to.
struct Child {
  Pointer pointer;
  size_t slot = 0;
  Epoch snapshot = Epoch::none;
  bool archive = false;
};

// Those that are on the disk. A root block's link to the one before does not count.
std::vector<Child> local_children(const Pointer& pointer, base::ByteView block);

}  // namespace fossil
