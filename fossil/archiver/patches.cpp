#include "fossil/archiver/patches.h"

#include "fossil/pin/venti_needs.h"
#include "fossil/space/space.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

constexpr size_t kPatchesPerStep = 512;
constexpr size_t kPagesPerStep = 24;

// It may change a block of a past epoch, since it alters where a tree is kept, not what it holds.
// Returns whether the parent owned the child, as a snapshot's entry does not.
bool replace_pointer(Space& space, const Patch& patch) {
  Transaction& transaction = space.transaction();
  const base::MutableByteView block =
      transaction.modify(transaction.layout().data_page(*patch.parent.address()));
  const bool holds_pointers = venti::is_pointer(patch.parent.type);
  Entry entry = holds_pointers ? Entry() : Entry::decode(block, patch.slot);
  if ((holds_pointers ? score_at(block, patch.slot) : entry.score) != patch.child.score) {
    base::fail(base::ErrorKind::damaged, "block {:#x} is in the tree twice; run fossilfs check",
               number(*patch.parent.address()));
  }
  if (holds_pointers) {
    set_score_at(block, patch.slot, patch.score);
  } else {
    entry.score = patch.score;
    entry.encode(block, patch.slot);
  }
  if (patch.score != venti::kZeroScore) {
    write_sentinel(transaction, Pointer{patch.score, patch.child.type, Tag::none});
  }
  return entry.snapshot == Epoch::none;
}

void apply(Space& space, const Patch& patch) {
  if (patch.replaces) {
    const Label parent = space.label(patch.parent);
    // Without a newer copy of the parent, every epoch since the parent's own reached the child
    // through the parent alone, and now goes to Venti instead.
    if (replace_pointer(space, patch) && !parent.has(Label::kCopied)) {
      space.close(patch.child, parent.epoch, Label::kInVenti);
      return;
    }
  }
  if (!patch.identical) {
    return;
  }
  if (Label child = space.label(patch.child); !child.has(Label::kInVenti)) {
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
