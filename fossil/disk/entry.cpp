#include "fossil/disk/entry.h"

#include <algorithm>
#include <cstring>

namespace fossil {
namespace {

// Offsets within a local entry's score.
constexpr size_t kArchiveOffset = 7;
constexpr size_t kSnapshotOffset = 8;
constexpr size_t kTagOffset = 12;
constexpr size_t kAddressOffset = 16;

uint32_t word_at(const venti::Score& score, size_t offset) {
  return static_cast<uint32_t>(base::load_integer(std::span(score.bytes).subspan(offset, 4)));
}

void set_word_at(venti::Score& score, size_t offset, uint32_t word) {
  base::store_integer(std::span(score.bytes).subspan(offset, 4), word);
}

}  // namespace

venti::Score local_score(Address address) {
  venti::Score score;
  set_word_at(score, kAddressOffset, number(address));
  return score;
}

std::optional<Address> local_address(const venti::Score& score) {
  static constexpr std::array<uint8_t, kAddressOffset> kZeros{};
  if (std::memcmp(kZeros.data(), score.bytes.data(), kZeros.size()) != 0) {
    return std::nullopt;
  }
  return Address{word_at(score, kAddressOffset)};
}

Entry Entry::decode(base::ByteView block, size_t slot) {
  Entry entry{venti::Entry::decode(block.subspan(slot * venti::kEntrySize))};
  if (entry.local) {
    entry.archive = entry.score.bytes[kArchiveOffset] != 0;
    entry.snapshot = Epoch{word_at(entry.score, kSnapshotOffset)};
    entry.tag = Tag{word_at(entry.score, kTagOffset)};
    std::fill_n(entry.score.bytes.begin(), kAddressOffset, 0);
    entry.local = false;
  }
  return entry;
}

void Entry::encode(base::MutableByteView block, size_t slot) const {
  venti::Entry stored = static_cast<const venti::Entry&>(*this);
  stored.local = is_local();
  if (stored.local) {
    stored.score.bytes[kArchiveOffset] = archive ? 1 : 0;
    set_word_at(stored.score, kSnapshotOffset, number(snapshot));
    set_word_at(stored.score, kTagOffset, number(tag));
  }
  stored.encode(block.subspan(slot * venti::kEntrySize));
}

std::vector<Child> local_children(const Pointer& pointer, base::ByteView block) {
  std::vector<Child> children;
  if (venti::is_pointer(pointer.type)) {
    for (size_t slot = 0; slot < block.size() / venti::kScoreSize; ++slot) {
      if (const Pointer child = pointer.child(block, slot); child.address()) {
        children.push_back({child, slot});
      }
    }
  } else if (pointer.type == venti::BlockType::directory) {
    const size_t count = pointer.tag == Tag::root ? 1 : block.size() / venti::kEntrySize;
    for (size_t slot = 0; slot < count; ++slot) {
      if (const Entry entry = Entry::decode(block, slot); entry.is_local()) {
        children.push_back({entry.top(), slot, entry.snapshot, entry.archive});
      }
    }
  }
  return children;
}

}  // namespace fossil
