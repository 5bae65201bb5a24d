#include "fossil/history/patches.h"

#include "fossil/space/space.h"

namespace fossil {
namespace {

constexpr size_t kPatchesPerStep = 512;
constexpr size_t kPagesPerStep = 24;

// The one change ever made to a block of a past epoch. It alters where a tree is kept, not what it
// holds. Returns whether the pointer was a snapshot's, which does not own what it points at.
bool replace_pointer(Space& space, const Patch& patch) {
  Transaction& transaction = space.transaction();
  const base::MutableByteView block =
      transaction.modify(transaction.layout().data_page(*patch.parent.address()));
  if (venti::is_pointer(patch.parent.type)) {
    base::invariant(score_at(block, patch.slot) == patch.child.score, "a past epoch is unchanged");
    set_score_at(block, patch.slot, patch.score);
    return false;
  }
  Entry entry = Entry::decode(block, patch.slot);
  base::invariant(entry.score == patch.child.score, "a past epoch is unchanged");
  entry.score = patch.score;
  entry.encode(block, patch.slot);
  return entry.snapshot != Epoch::none;
}

void apply(Space& space, const Patch& patch) {
  if (patch.replaces) {
    const Label parent = space.label(patch.parent);
    const bool borrowed = replace_pointer(space, patch);
    // Without a newer copy of the parent, every epoch since the parent's own reached the child
    // through the parent alone, and now goes to Venti instead.
    if (!borrowed && !parent.has(Label::kCopied)) {
      space.close(patch.child, parent.epoch, Label::kInVenti);
      return;
    }
  }
  Label child = space.label(patch.child);
  if (patch.identical && !child.has(Label::kInVenti)) {
    child.state |= Label::kInVenti;
    write_label(space.transaction(), *patch.child.address(), child);
  }
}

}  // namespace

void apply_patches(Volume& volume, const std::vector<Patch>& patches) {
  for (size_t done = 0; done < patches.size();) {
    size_t next = done;
    volume.run_unsynced([&](Transaction& transaction) {
      Space space(transaction);
      const size_t end = std::min(patches.size(), done + kPatchesPerStep);
      for (next = done; next < end && transaction.changed_count() < kPagesPerStep; ++next) {
        apply(space, patches[next]);
      }
    });
    done = next;
  }
}

}  // namespace fossil
