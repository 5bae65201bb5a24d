#include "fossil/space/doomed_list.h"

#include <algorithm>

#include "fossil/space/counters.h"

namespace fossil {
namespace {

// A record is an entry and these fields. In a free slot the entry is inactive.
constexpr size_t kEpochOffset = venti::kEntrySize;
constexpr size_t kNextLeafOffset = kEpochOffset + 4;
constexpr size_t kNextFreeOffset = kNextLeafOffset + 8;

}  // namespace

uint32_t DoomedList::count() const {
  return read_counter(transaction_, Counter::doomed_trees);
}

std::vector<DoomedSlot> DoomedList::slots() const {
  std::vector<DoomedSlot> used;
  const uint32_t end = read_counter(transaction_, Counter::doomed_slots);
  for (uint32_t index = 0; index < end; ++index) {
    if (get(DoomedSlot{index}).entry.active) {
      used.push_back(DoomedSlot{index});
    }
  }
  return used;
}

DoomedSlot DoomedList::add(const DoomedTree& tree) {
  if (count() == transaction_.layout().doomed_capacity()) {
    base::fail(base::ErrorKind::no_space, "too many removed files are still open");
  }
  DoomedSlot slot{};
  if (const uint32_t first_free = read_counter(transaction_, Counter::doomed_free_slot)) {
    slot = DoomedSlot{first_free - 1};
    const base::ByteView next_free = transaction_.read(place(slot)).subspan(kNextFreeOffset, 4);
    set_counter(transaction_, Counter::doomed_free_slot,
                static_cast<uint32_t>(base::load_integer(next_free)));
  } else {
    slot = DoomedSlot{add_to_counter(transaction_, Counter::doomed_slots, 1) - 1};
  }
  add_to_counter(transaction_, Counter::doomed_trees, 1);
  set(slot, tree);
  return slot;
}

DoomedTree DoomedList::get(DoomedSlot slot) const {
  const base::ByteView record = transaction_.read(place(slot));
  base::Reader reader(record.subspan(kEpochOffset), "a doomed tree");
  return {Entry::decode(record, 0), Epoch{reader.u32()}, reader.u64()};
}

void DoomedList::set(DoomedSlot slot, const DoomedTree& tree) {
  const base::MutableByteView record = transaction_.modify(place(slot));
  tree.entry.encode(record, 0);
  base::store_integer(record.subspan(kEpochOffset, 4), number(tree.epoch));
  base::store_integer(record.subspan(kNextLeafOffset, 8), tree.next_leaf);
}

void DoomedList::erase(DoomedSlot slot) {
  const base::MutableByteView record = transaction_.modify(place(slot));
  std::ranges::fill(record, 0);
  base::store_integer(record.subspan(kNextFreeOffset, 4),
                      read_counter(transaction_, Counter::doomed_free_slot));
  set_counter(transaction_, Counter::doomed_free_slot, number(slot) + 1);
  if (add_to_counter(transaction_, Counter::doomed_trees, -1) == 0) {
    set_counter(transaction_, Counter::doomed_slots, 0);
    set_counter(transaction_, Counter::doomed_free_slot, 0);
  }
}

Place DoomedList::place(DoomedSlot slot) const {
  if (number(slot) >= transaction_.layout().doomed_capacity()) {
    base::fail(base::ErrorKind::damaged, "the list of trees to free is damaged");
  }
  return transaction_.layout().doomed_place(number(slot));
}

}  // namespace fossil
