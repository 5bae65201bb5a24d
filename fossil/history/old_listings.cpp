#include "fossil/history/old_listings.h"

#include "fossil/space/kept_epochs.h"

namespace fossil {
namespace {

// A slot of a local block that points at Venti.
struct Reference {
  Pointer holder;
  size_t slot;
  venti::Score score;
};

// Goes through the local blocks of one epoch's /archive after another, each block once.
class ListingWalk {
 public:
  ListingWalk(Volume& volume, std::vector<uint32_t> slots)
      : volume_(volume), slots_(std::move(slots)) {}

  std::vector<Reference> references_of(Address root_block) {
    found_.clear();
    std::vector<std::pair<Pointer, size_t>> tops;
    with_space(volume_, [&](Space& space) { tops = find_tops(space, root_block); });
    for (const auto& [holder, slot] : tops) {
      visit_entry(holder, read(holder).view(), slot);
    }
    return found_;
  }

 private:
  // Where the root directory has the entries of /archive.
  std::vector<std::pair<Pointer, size_t>> find_tops(Space& space, Address root_block) const {
    const Entry triple = Entry::decode(space.read(Pointer::to_root(root_block)), 0);
    const Stream root(space, Stream(space, triple).entry_at(0));
    const uint32_t per_block = root.entry().slots_per_block();
    std::vector<std::pair<Pointer, size_t>> tops;
    for (const uint32_t slot : slots_) {
      if (const Pointer holder = root.leaves(slot / per_block, 1).front(); holder.address()) {
        tops.emplace_back(holder, slot % per_block);
      }
    }
    return tops;
  }

  Block read(const Pointer& pointer) const {
    Block block;
    with_space(volume_, [&](Space& space) { block = space.share(pointer); });
    return block;
  }

  void visit_entry(const Pointer& holder, base::ByteView block, size_t slot) {
    if (const Entry entry = Entry::decode(block, slot);
        entry.active && entry.snapshot == Epoch::none) {
      visit(holder, slot, entry.top());
    }
  }

  void visit(const Pointer& holder, size_t slot, const Pointer& pointer) {
    if (!pointer.address() && pointer.score != venti::kZeroScore) {
      found_.push_back({holder, slot, pointer.score});
    }
    if (!pointer.address() || !pointer.leads_to_entries() ||
        !seen_.insert(*pointer.address()).second) {
      return;
    }
    const Block block = read(pointer);
    const bool holds_pointers = venti::is_pointer(pointer.type);
    const size_t slot_size = holds_pointers ? venti::kScoreSize : venti::kEntrySize;
    for (size_t inner = 0; inner < block.view().size() / slot_size; ++inner) {
      if (holds_pointers) {
        visit(pointer, inner, pointer.child(block.view(), inner));
      } else {
        visit_entry(pointer, block.view(), inner);
      }
    }
  }

  Volume& volume_;
  const std::vector<uint32_t> slots_;
  std::set<Address> seen_;
  std::vector<Reference> found_;
};

void empty_slot(Transaction& transaction, const Reference& reference) {
  const base::MutableByteView block =
      transaction.modify(transaction.layout().data_page(*reference.holder.address()));
  if (venti::is_pointer(reference.holder.type)) {
    set_score_at(block, reference.slot, venti::kZeroScore);
    return;
  }
  Entry entry = Entry::decode(block, reference.slot);
  entry.score = venti::kZeroScore;
  entry.size = 0;
  entry.depth = 0;
  entry.encode(block, reference.slot);
}

}  // namespace

void empty_old_listings(Volume& volume, FileTree& tree) {
  std::vector<uint32_t> slots;
  Address active = Address::none;
  std::vector<KeptEpoch> epochs;
  with_space(volume, [&](Space& space) {
    const venti::DirEntry archive =
        tree.require(space, tree.root(space), kArchiveName).status.entry;
    slots = {archive.content.index, archive.metadata.index};
    active = space.super().active;
    epochs = KeptEpochs(space.transaction()).with_reason(KeptEpoch::Reason::snapshot);
  });
  std::erase_if(epochs, [](const KeptEpoch& kept) { return kept.root == Address::none; });

  ListingWalk walk(volume, slots);
  std::set<venti::Score> listed;
  for (const Reference& reference : walk.references_of(active)) {
    listed.insert(reference.score);
  }
  for (const KeptEpoch& kept : epochs) {
    for (const Reference& reference : walk.references_of(kept.root)) {
      if (!listed.contains(reference.score)) {
        volume.run_unsynced([&](Transaction& transaction) { empty_slot(transaction, reference); });
      }
    }
  }
}

}  // namespace fossil
