#include "fossil/past/reclaim.h"

#include <unordered_set>

#include "fossil/history/witness.h"
#include "fossil/space/doomed_list.h"
#include "fossil/space/kept_epochs.h"
#include "venti/notice.h"

namespace fossil {
namespace {

// Goes through trees that nothing changes or frees meanwhile, and lists what they need of Venti.
class NeedsWalk {
 public:
  NeedsWalk(Volume& volume, const venti::ReclaimRequest& request, venti::Hold& certain,
            venti::Hold& possible)
      : volume_(volume), request_(request), certain_(certain), possible_(possible) {}

  // A past tree may name snapshots that have gone since. Only one that waits for the archiver holds
  // on to the archives that it names.
  enum class Snapshots { all, archival, none };

  void walk(const Pointer& top, Snapshots snapshots) {
    for (add(top); !pending_.empty();) {
      const Pointer pointer = pending_.back();
      pending_.pop_back();
      visit(pointer, snapshots);
    }
  }

 private:
  void add(const Pointer& pointer) {
    const std::optional<Address> address = pointer.address();
    if (!address && pointer.score != venti::kZeroScore) {
      certain_.add({pointer.type, pointer.score});
    } else if (address &&
               (pointer.type == venti::BlockType::data || seen_.insert(*address).second)) {
      pending_.push_back(pointer);
    }
  }

  void visit(const Pointer& pointer, Snapshots snapshots) {
    Block block;
    bool is_in_venti = false;
    with_space(volume_, [&](Space& space) {
      is_in_venti = space.label(pointer).has(Label::kInVenti);
      if (is_in_venti || pointer.type != venti::BlockType::data) {
        block = space.share(pointer);
      }
    });
    request_.on_progress(block.view().size());
    // No archiver sends a block with that label again.
    if (is_in_venti) {
      possible_.add(
          {pointer.type, venti::Score::of(venti::zero_truncate(pointer.type, block.view()))});
    }
    if (venti::is_pointer(pointer.type)) {
      for (size_t slot = 0; slot < block.view().size() / venti::kScoreSize; ++slot) {
        add(pointer.child(block.view(), slot));
      }
    } else if (pointer.type == venti::BlockType::directory) {
      add_entries(pointer, block.view(), snapshots);
    }
  }

  void add_entries(const Pointer& pointer, base::ByteView block, Snapshots snapshots) {
    // A root block's second entry leads to the epoch before.
    const size_t count = pointer.tag == Tag::root ? 1 : block.size() / venti::kEntrySize;
    for (size_t slot = 0; slot < count; ++slot) {
      const Entry entry = Entry::decode(block, slot);
      const bool is_followed = entry.snapshot == Epoch::none || snapshots == Snapshots::all ||
                               (snapshots == Snapshots::archival && entry.archive);
      if (entry.active && is_followed) {
        add(entry.top());
      }
    }
  }

  Volume& volume_;
  const venti::ReclaimRequest& request_;
  venti::Hold& certain_;
  venti::Hold& possible_;
  std::unordered_set<Address> seen_;
  std::vector<Pointer> pending_;
};

struct Tops {
  std::vector<Pointer> present;  // The tree, and the files that were removed while open.
  std::vector<Pointer> waiting;
  // Whole epochs, of which a snapshot shows a part. A repair and the original's checker read more.
  std::vector<Pointer> past;
  VentiNeeds needs;
};

Tops freeze_tops(Volume& volume) {
  Tops tops;
  const auto freeze = [&](Space& space) {
    Transaction& transaction = space.transaction();
    tops = {{}, {}, {}, VentiNeeds::of(space.super(), read_witness(transaction))};
    const DoomedList doomed(transaction);
    for (const DoomedSlot slot : doomed.slots()) {
      if (const DoomedTree tree = doomed.get(slot); tree.epoch == Epoch::none) {
        tops.present.push_back(tree.entry.top());
      }
    }
    for (const KeptEpoch& kept : KeptEpochs(transaction).all()) {
      if (kept.reason == KeptEpoch::Reason::waiting) {
        tops.waiting.push_back(Pointer::to_root(kept.root));
      } else if (kept.reason != KeptEpoch::Reason::dropped && kept.root != Address::none) {
        tops.past.push_back(Pointer::to_root(kept.root));
      }
    }
    const Address root =
        volume.read_only() ? space.super().active : Snapshots::freeze_briefly(space);
    tops.present.push_back(Pointer::to_root(root));
  };
  with_space(volume, freeze, Claim::rescue);
  // No crash may bring back a state that needs more.
  volume.checkpoint();
  return tops;
}

// Whatever the disk comes to need later is under one of these, or is written or held meanwhile.
void list_needs(FileSystem& file_system, const venti::ReclaimRequest& request, venti::Hold& certain,
                venti::Hold& possible) {
  const std::unique_lock no_archiving = file_system.archiver().pause();
  if (!file_system.volume().read_only()) {
    file_system.reclaimer().run();
  }
  const std::unique_lock no_freeing = file_system.reclaimer().pause();
  const Tops tops = freeze_tops(file_system.volume());
  certain.add({venti::BlockType::root, tops.needs.last});
  if (tops.needs.witness) {
    certain.add({tops.needs.witness->type, tops.needs.witness->score});
  }
  NeedsWalk walk(file_system.volume(), request, certain, possible);
  for (const Pointer& top : tops.present) {
    walk.walk(top, NeedsWalk::Snapshots::all);
  }
  for (const Pointer& top : tops.waiting) {
    walk.walk(top, NeedsWalk::Snapshots::archival);
  }
  for (const Pointer& top : tops.past) {
    walk.walk(top, NeedsWalk::Snapshots::none);
  }
}

}  // namespace

venti::ReclaimReport reclaim_venti(venti::OwnStore& store, const std::vector<FileSystem*>& users,
                                   const std::set<venti::Score>& unwanted_roots,
                                   venti::ReclaimRequest request) {
  std::set<uint64_t> disks;
  for (const FileSystem* file_system : users) {
    disks.insert(file_system->disk_id());
  }
  request.keeps_root = [&](const venti::StoredRoot& root) {
    if (unwanted_roots.contains(root.score)) {
      return false;
    }
    if (const auto notice = venti::Notice::in(root.root); notice && !disks.contains(notice->disk)) {
      base::fail(base::ErrorKind::busy,
                 "another disk has sent part of an archive, and needs it; let that finish, or give "
                 "this score to -x if that disk is gone");
    }
    return !root.is_dispensable(disks);
  };
  request.list_needs = [&](venti::Hold& certain, venti::Hold& possible) {
    for (FileSystem* file_system : users) {
      list_needs(*file_system, request, certain, possible);
    }
  };
  return store.reclaim(request);
}

}  // namespace fossil
