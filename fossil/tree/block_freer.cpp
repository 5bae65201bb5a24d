#include "fossil/tree/block_freer.h"

#include "fossil/space/state.h"

namespace fossil {
namespace {

// What one step may do: few enough pages for the smallest journal, and a short hold of the lock.
class Budget {
 public:
  explicit Budget(const Transaction& transaction) : transaction_(transaction) {}

  void spend(size_t work = 1) { work_ += work; }
  bool exhausted() const { return work_ >= 4096 || transaction_.changed_count() >= 16; }

 private:
  const Transaction& transaction_;
  size_t work_ = 0;
};

// Closes a tree's blocks from left to right, each after those under it.
class TreeCloser {
 public:
  TreeCloser(Space& space, PendingFree& tree, Budget& budget)
      : space_(space), tree_(tree), budget_(budget) {}

  // `base` is the first leaf under `pointer`. Returns false if the budget ran out.
  bool close(const Pointer& pointer, uint64_t base) {
    if (!pointer.address()) {
      return true;
    }
    if (venti::is_pointer(pointer.type) && !close_children(pointer, base)) {
      return false;
    }
    space_.close(pointer, tree_.epoch);
    budget_.spend();
    return true;
  }

 private:
  bool close_children(const Pointer& pointer, uint64_t base) {
    const base::ByteView block = space_.read(pointer);
    const uint64_t span = tree_.entry.leaves_under(venti::depth_of(pointer.type) - 1);
    const uint64_t first_slot = (std::max(tree_.next_leaf, base) - base) / span;
    for (uint64_t slot = first_slot; slot < tree_.entry.pointers_per_block(); ++slot) {
      const Pointer child = pointer.child(block, slot);
      if (child.address() && (budget_.exhausted() || !close(child, base + slot * span))) {
        return false;
      }
      tree_.next_leaf = base + (slot + 1) * span;
    }
    return true;
  }

  Space& space_;
  PendingFree& tree_;
  Budget& budget_;
};

// Returns whether the tree is gone.
bool free_some(Space& space, PendingFreeSlot slot, Budget& budget) {
  PendingFreeList list(space.transaction());
  PendingFree tree = list.get(slot);
  tree.entry.validate();
  if (tree.epoch == Epoch::none) {
    tree.epoch = space.epoch();
  }
  if (!TreeCloser(space, tree, budget).close(tree.entry.top(), 0)) {
    list.set(slot, tree);
    return false;
  }
  list.erase(slot);
  return true;
}

void sweep_group(Transaction& transaction, uint32_t group) {
  const Layout& layout = transaction.layout();
  const KeptEpochs kept(transaction);
  for (uint32_t slot = 0; slot < layout.blocks_in_group(group); ++slot) {
    const Address address = layout.address_in_group(group, slot);
    const Label label = read_label(transaction, address);
    if (label.has(Label::kClosed) && !kept.pins(label.epoch, label.epoch_close)) {
      write_label(transaction, address, Label());
    }
  }
}

}  // namespace

bool BlockFreer::run() {
  const base::Lock lock(run_mutex_);
  const Work work = find_work();
  if (work.trees.empty() && work.epochs.empty() && !work.sweep) {
    return work.spared;
  }
  // Freeing a tree piece by piece is safe only once its last pointer is gone from the disk itself.
  volume_.checkpoint();
  free_trees(work.trees);
  if (!work.epochs.empty()) {
    volume_.run_unsynced([&](Transaction& transaction) {
      KeptEpochs(transaction).erase(work.epochs);
      Space(transaction).update_super_for_kept_epochs();
      set_counter(transaction, Counter::sweep_position, 1);
    });
  }
  sweep();
  return work.spared;
}

BlockFreer::Work BlockFreer::find_work() {
  Work work;
  volume_.run_unsynced([&](Transaction& transaction) {
    std::erase_if(spared_, [](const auto& pair) { return pair.second.expired(); });
    work.spared = !spared_.empty();
    work.trees = PendingFreeList(transaction).slots();
    std::erase_if(work.trees, [&](PendingFreeSlot slot) { return spared_.contains(slot); });
    work.epochs = KeptEpochs(transaction).with_reason(KeptEpoch::Reason::dropped);
    work.sweep = read_counter(transaction, Counter::sweep_position) != 0;
  });
  return work;
}

void BlockFreer::free_trees(const std::vector<PendingFreeSlot>& trees) {
  for (const PendingFreeSlot slot : trees) {
    try {
      for (bool gone = false; !gone;) {
        volume_.run_unsynced([&](Transaction& transaction) {
          Space space(transaction);
          Budget budget(transaction);
          gone = free_some(space, slot, budget);
        });
      }
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::damaged) {
        throw;
      }
      log_.error(fmt::format("cannot free all of a removed file: {}", error.what()));
      volume_.run_unsynced(
          [&](Transaction& transaction) { PendingFreeList(transaction).erase(slot); });
    }
  }
}

void BlockFreer::sweep() {
  const Layout& layout = volume_.layout();
  for (uint32_t position = 1; position != 0;) {
    volume_.run_unsynced([&](Transaction& transaction) {
      position = read_counter(transaction, Counter::sweep_position);
      if (position == 0) {
        return;
      }
      uint32_t group = position - 1;
      for (Budget budget(transaction); group < layout.group_count() && !budget.exhausted();) {
        // Damaged labels must not keep the other groups full. The checker reports them.
        base::catch_damage([&] {
          if (read_usage(transaction, group).closed > 0) {
            sweep_group(transaction, group);
            budget.spend(layout.group_size());
          }
        });
        budget.spend();
        ++group;
      }
      position = group < layout.group_count() ? group + 1 : 0;
      set_counter(transaction, Counter::sweep_position, position);
    });
  }
}

}  // namespace fossil
