#include "fossil/space/pending_free_list.h"

#include <algorithm>

#include "fossil/space/state.h"

namespace fossil {
namespace {

// A record is an entry and these fields. In a free slot the entry is inactive.
constexpr size_t kEpochOffset = venti::kEntrySize;
constexpr size_t kNextLeafOffset = kEpochOffset + 4;
constexpr size_t kNextFreeOffset = kNextLeafOffset + 8;

}  // namespace

uint32_t PendingFreeList::count() const {
  return read_counter(transaction_, Counter::pending_frees);
}

std::vector<PendingFreeSlot> PendingFreeList::slots() const {
  std::vector<PendingFreeSlot> used;
  const uint32_t end = read_counter(transaction_, Counter::pending_free_slots);
  for (uint32_t index = 0; index < end; ++index) {
    if (get(PendingFreeSlot{index}).entry.active) {
      used.push_back(PendingFreeSlot{index});
    }
  }
  return used;
}

PendingFreeSlot PendingFreeList::add(const PendingFree& tree) {
  if (count() == transaction_.layout().pending_free_capacity()) {
    base::fail(base::ErrorKind::no_space, "too many removed files are still open");
  }
  PendingFreeSlot slot{};
  if (const uint32_t first_free = read_counter(transaction_, Counter::pending_free_vacancy)) {
    slot = PendingFreeSlot{first_free - 1};
    const base::ByteView next_free = transaction_.read(place(slot)).subspan(kNextFreeOffset, 4);
    set_counter(transaction_, Counter::pending_free_vacancy,
                static_cast<uint32_t>(base::load_integer(next_free)));
  } else {
    slot = PendingFreeSlot{add_to_counter(transaction_, Counter::pending_free_slots, 1) - 1};
  }
  add_to_counter(transaction_, Counter::pending_frees, 1);
  set(slot, tree);
  return slot;
}

PendingFree PendingFreeList::get(PendingFreeSlot slot) const {
  const base::ByteView record = transaction_.read(place(slot));
  base::Reader reader(record.subspan(kEpochOffset), "a tree that is pending free");
  return {Entry::decode(record, 0), Epoch{reader.u32()}, reader.u64()};
}

void PendingFreeList::set(PendingFreeSlot slot, const PendingFree& tree) {
  const base::MutableByteView record = transaction_.modify(place(slot));
  tree.entry.encode(record, 0);
  base::store_integer(record.subspan(kEpochOffset, 4), number(tree.epoch));
  base::store_integer(record.subspan(kNextLeafOffset, 8), tree.next_leaf);
}

void PendingFreeList::erase(PendingFreeSlot slot) {
  const base::MutableByteView record = transaction_.modify(place(slot));
  std::ranges::fill(record, 0);
  base::store_integer(record.subspan(kNextFreeOffset, 4),
                      read_counter(transaction_, Counter::pending_free_vacancy));
  set_counter(transaction_, Counter::pending_free_vacancy, number(slot) + 1);
  if (add_to_counter(transaction_, Counter::pending_frees, -1) == 0) {
    set_counter(transaction_, Counter::pending_free_slots, 0);
    set_counter(transaction_, Counter::pending_free_vacancy, 0);
  }
}

Place PendingFreeList::place(PendingFreeSlot slot) const {
  if (number(slot) >= transaction_.layout().pending_free_capacity()) {
    base::fail(base::ErrorKind::damaged, "the list of trees to free is damaged");
  }
  return transaction_.layout().pending_free_place(number(slot));
}

}  // namespace fossil
