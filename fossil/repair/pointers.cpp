#include "fossil/repair/pointers.h"

#include <utility>

#include "base/text.h"
#include "fossil/space/kept_epochs.h"
#include "fossil/space/labels.h"
#include "venti/damage_marker.h"

namespace fossil {

Block read_without_label(Volume& volume, const Pointer& pointer) {
  Block block;
  if (number(*pointer.address()) < volume.layout().block_count()) {
    volume.run_unsynced([&](Transaction& transaction) {
      const BlockKey key(volume.layout().data_page(*pointer.address()));
      base::catch_damage([&] { block = transaction.block(key); });
    });
  }
  return block;
}

std::vector<Link> find_snapshots(Volume& volume, const Pointer& top) {
  std::vector<Link> found;
  std::set<venti::Score> seen;
  for (std::vector<Pointer> stack{top}; !stack.empty();) {
    const Pointer pointer = stack.back();
    stack.pop_back();
    if (!pointer.address() || !pointer.leads_to_entries() || !seen.insert(pointer.score).second) {
      continue;
    }
    const Block block = read_without_label(volume, pointer);
    for (const Child& child :
         block.empty() ? std::vector<Child>() : local_children(pointer, block.view())) {
      if (child.snapshot == Epoch::none) {
        stack.push_back(child.pointer);
      } else {
        found.push_back({child, pointer});
      }
    }
  }
  return found;
}

// Oldest first: a block that has lost its label is then first met in the epoch that it dates from.
bool PointerMender::walk_all(bool detaches) {
  bool any_bad = false;
  reached_.assign(verified_.size(), false);
  for (auto& [epoch, stack] : plan()) {
    if (epoch >= present_) {
      reached_.assign(verified_.size(), false);
    }
    while (!stack.empty()) {
      const Visit next_visit = stack.back();
      stack.pop_back();
      if (epoch > present_ || !visit(epoch, next_visit, stack)) {
        any_bad = true;
        if (detaches) {
          detach(next_visit.link);
        }
      }
    }
  }
  if (const uint64_t count = std::exchange(labelled_, 0)) {
    report_.mended(fmt::format("labelled {} from the tree", base::count_of(count, "block")));
  }
  return any_bad;
}

std::map<Epoch, std::vector<PointerMender::Visit>> PointerMender::plan() {
  std::vector<KeptEpoch> roots;
  with_space(volume_, [&](Space& space) {
    present_ = space.epoch();
    roots = KeptEpochs(space.transaction()).all();
    roots.push_back({present_, KeptEpoch::Reason::waiting, space.super().active});
  });
  std::erase_if(roots, [](const KeptEpoch& kept) {
    return kept.reason == KeptEpoch::Reason::dropped || kept.root == Address::none;
  });
  std::map<Epoch, std::vector<Visit>> plan;
  for (const KeptEpoch& root : roots) {
    if (root.reason != KeptEpoch::Reason::waiting) {
      continue;
    }
    for (const Link& link : find_snapshots(volume_, Pointer::to_root(root.root))) {
      const Epoch shown = link.child.snapshot;
      if (root.epoch == present_ || link.child.archive) {
        plan[shown < root.epoch ? shown : Epoch::never].push_back({link, shown});
      }
    }
  }
  // Last, to be walked first, since it knows better how old a snapshot's top is.
  std::set<Epoch> planned;
  for (const KeptEpoch& root : roots) {
    if (planned.insert(root.epoch).second) {
      plan[root.epoch].push_back({{{Pointer::to_root(root.root)}}, root.epoch});
    }
  }
  return plan;
}

// Returns whether the pointer may stay.
bool PointerMender::visit(Epoch epoch, const Visit& visit, std::vector<Visit>& stack) {
  const Pointer& pointer = visit.link.child.pointer;
  const uint32_t address = number(*pointer.address());
  const std::optional<Label> label =
      address < reached_.size() ? ensure_label(epoch, visit) : std::nullopt;
  if (!label) {
    return false;
  }
  if (reached_[address]) {
    return epoch < present_;
  }
  if (pointer.type != venti::BlockType::data || !verified_[address]) {
    const Block block = read_without_label(volume_, pointer);
    if (block.empty()) {
      return false;
    }
    for (const Child& child : local_children(pointer, block.view())) {
      if (child.snapshot == Epoch::none) {
        stack.push_back({{child, pointer}, label->epoch});
      }
    }
  }
  verified_[address] = true;
  reached_[address] = true;
  return true;
}

// Nothing if the block belongs to another tree.
std::optional<Label> PointerMender::ensure_label(Epoch epoch, const Visit& visit) {
  const Pointer& pointer = visit.link.child.pointer;
  const auto matches = [&](const Label& label) {
    return label.in_use() && label.type == pointer.type && label.tag == pointer.tag;
  };
  Label label;
  bool is_new = false;
  volume_.run_unsynced([&](Transaction& transaction) {
    label = read_label(transaction, *pointer.address());
    is_new = label.is_free() || (!matches(label) && epoch == present_ && !visit.link.parent);
    if (is_new) {
      constexpr uint8_t kOfThePast = Label::kAllocated | Label::kClosed | Label::kCopied;
      label = {epoch == present_ ? Label::kAllocated : kOfThePast, pointer.type, visit.parent_epoch,
               epoch == present_ ? Epoch::never : next(epoch), pointer.tag};
      write_label(transaction, *pointer.address(), label);
    }
  });
  labelled_ += is_new ? 1 : 0;
  return matches(label) ? std::optional(label) : std::nullopt;
}

// In place, so that every epoch that shares the parent gets an error there rather than zeros.
void PointerMender::detach(const Link& link) {
  const Layout& layout = volume_.layout();
  const Address address = *link.child.pointer.address();
  with_space(volume_, [&](Space& space) {
    Transaction& transaction = space.transaction();
    if (!link.parent && address != space.super().active) {
      KeptEpochs(transaction).forget_root(address);
      return;
    }
    if (!link.parent) {
      std::ranges::fill(transaction.overwrite(layout.data_page(address)), 0);
      return;
    }
    const base::MutableByteView block =
        transaction.modify(layout.data_page(*link.parent->address()));
    if (venti::is_pointer(link.parent->type)) {
      set_score_at(block, link.child.slot, venti::damage_marker_score());
    } else {
      Entry entry = Entry::decode(block, link.child.slot);
      entry.score = venti::damage_marker_score();
      entry.encode(block, link.child.slot);
    }
  });
  report_.mended(fmt::format("gave up block {:#x}", number(address)));
}

}  // namespace fossil
