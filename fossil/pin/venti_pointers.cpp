#include "fossil/pin/venti_pointers.h"

#include <unordered_set>

#include "fossil/file/file_tree.h"
#include "fossil/snapshot/epoch_trees.h"
#include "fossil/space/kept_epochs.h"
#include "fossil/space/pending_free_list.h"
#include "venti/damage_marker.h"
#include "venti/pin.h"

namespace fossil {
namespace {

constexpr Pointer kNoCounterpart{venti::kZeroScore, venti::BlockType::data, Tag::none};

// The entry of an archived root block that has the tree as the disk has it; see plain_view.h.
Entry tree_as_on_disk(base::ByteView root_block) {
  const Entry second = Entry::decode(root_block, 1);
  return second.active && second.score != venti::kZeroScore ? second : Entry::decode(root_block, 0);
}

// Goes through the local blocks beside the blocks in the same places of the last archive. A pointer
// that both have is covered by that archive, which is true of nearly all.
class PointerWalk {
 public:
  // A past tree may name snapshots that have gone since. Only one that waits for the archiver holds
  // on to the archives that it names.
  enum class Follows { all_snapshots, archives, none };

  PointerWalk(Volume& volume, const std::stop_token& stop) : volume_(volume), stop_(stop) {}

  void compare_with(const venti::Score& archive_top) {
    archive_ = {archive_top, venti::BlockType::directory, Tag::none};
    add({archive_, kNoCounterpart});
    with_space(volume_, [&](Space& space) {
      base::catch_damage([&] {
        archived_active_ = find_tree(space, tree_as_on_disk(space.read(archive_)), kActiveName);
      });
    });
  }

  void walk(const Pointer& top, Follows follows) {
    for (add({top, archive_, follows}); !pending_.empty();) {
      if (stop_.stop_requested()) {
        base::fail(base::ErrorKind::unavailable, "the server is stopping");
      }
      const Visit next = pending_.back();
      pending_.pop_back();
      found.met_damage = base::catch_damage([&] { visit(next); }) || found.met_damage;
    }
  }

  VentiPointers found;

 private:
  struct Visit {
    Pointer pointer;
    Pointer counterpart;
    Follows follows = Follows::none;
  };

  void add(const Visit& visit) {
    const Pointer& pointer = visit.pointer;
    if (const std::optional<Address> address = pointer.address()) {
      if (pointer.type != venti::BlockType::data && seen_.insert(*address).second) {
        pending_.push_back(visit);
      }
      return;
    }
    const bool is_covered =
        pointer.score == visit.counterpart.score && pointer.type == visit.counterpart.type;
    const bool is_stored =
        pointer.score != venti::kZeroScore && pointer.score != venti::damage_marker_score();
    if (is_stored && !is_covered && listed_.insert({pointer.type, pointer.score}).second) {
      found.blocks.push_back({pointer.type, pointer.score});
    }
  }

  void visit(const Visit& visit) {
    Block block;
    Block archived;
    with_space(volume_, [&](Space& space) {
      block = space.share(visit.pointer);
      if (visit.counterpart.type == visit.pointer.type) {
        base::catch_damage([&] { archived = space.share(visit.counterpart); });
      }
    });
    if (!venti::is_pointer(visit.pointer.type)) {
      add_entries(visit, block.view(), archived);
      return;
    }
    for (size_t slot = 0; slot < block.view().size() / venti::kScoreSize; ++slot) {
      // A tree that has grown deeper has its old self in its first slot.
      const Pointer grown = slot == 0 ? visit.counterpart : kNoCounterpart;
      add({visit.pointer.child(block.view(), slot),
           archived.empty() ? grown : visit.counterpart.child(archived.view(), slot),
           visit.follows});
    }
  }

  void add_entries(const Visit& visit, base::ByteView block, const Block& archived) {
    // A root block's second entry leads to the epoch before.
    const size_t count = visit.pointer.tag == Tag::root ? 1 : block.size() / venti::kEntrySize;
    for (size_t slot = 0; slot < count; ++slot) {
      const Entry entry = Entry::decode(block, slot);
      if (entry.active && entry.snapshot == Epoch::none) {
        add({entry.top(), top_of(counterpart_in(archived, visit, slot)), visit.follows});
      } else if (entry.active && (visit.follows == Follows::all_snapshots ||
                                  (visit.follows == Follows::archives && entry.archive))) {
        const EpochTree active = archived_active_.value_or(EpochTree());
        add({entry.top(), top_of(entry.directory ? active.content : active.metadata)});
      }
    }
  }

  static Entry counterpart_in(const Block& archived, const Visit& visit, size_t slot) {
    if (archived.empty()) {
      return {};
    }
    return visit.pointer.tag == Tag::root ? tree_as_on_disk(archived.view())
                                          : Entry::decode(archived.view(), slot);
  }

  static Pointer top_of(const Entry& entry) { return entry.active ? entry.top() : kNoCounterpart; }

  Volume& volume_;
  const std::stop_token& stop_;
  Pointer archive_ = kNoCounterpart;
  std::optional<EpochTree> archived_active_;
  std::unordered_set<Address> seen_;
  std::set<venti::BlockName> listed_;
  std::vector<Visit> pending_;
};

}  // namespace

DiskTops DiskTops::of(Space& space) {
  DiskTops tops{{Pointer::to_root(space.super().active)}, {}, space.super().last};
  const PendingFreeList pending_free(space.transaction());
  for (const PendingFreeSlot slot : pending_free.slots()) {
    if (const PendingFree tree = pending_free.get(slot); tree.epoch == Epoch::none) {
      tops.present.push_back(tree.entry.top());
    }
  }
  for (const KeptEpoch& kept :
       KeptEpochs(space.transaction()).with_reason(KeptEpoch::Reason::waiting)) {
    tops.waiting.push_back(Pointer::to_root(kept.root));
  }
  return tops;
}

std::set<venti::BlockName> VentiPointers::remove_missing(venti::Store& venti) {
  constexpr size_t kBlocksAtOnce = 256;
  std::set<venti::BlockName> missing;
  for (size_t first = 0; first < blocks.size(); first += kBlocksAtOnce) {
    std::vector<venti::BlockRead> reads;
    for (size_t next = first; next < std::min(first + kBlocksAtOnce, blocks.size()); ++next) {
      reads.push_back({blocks[next].type, blocks[next].score});
    }
    venti.read_blocks(reads);
    for (const venti::BlockRead& read : reads) {
      if (read.error && read.error->kind() == base::ErrorKind::not_found) {
        missing.insert({read.type, read.score});
      } else if (read.error && read.error->kind() != base::ErrorKind::damaged) {
        throw base::Error(*read.error);
      }
    }
  }
  std::erase_if(blocks, [&](const venti::BlockName& block) { return missing.contains(block); });
  return missing;
}

VentiPointers list_venti_pointers(Volume& volume, venti::Store& venti, const DiskTops& tops,
                                  const std::stop_token& stop) {
  PointerWalk walk(volume, stop);
  const std::optional<venti::Root> last = venti::try_read_root(venti, tops.last);
  // Not from the cache, which may outlive the store's copy.
  if (last && venti::has_block(venti, {venti::BlockType::directory, last->score})) {
    walk.compare_with(last->score);
  }
  for (const Pointer& top : tops.present) {
    walk.walk(top, PointerWalk::Follows::all_snapshots);
  }
  for (const Pointer& top : tops.waiting) {
    walk.walk(top, PointerWalk::Follows::archives);
  }
  return std::move(walk.found);
}

}  // namespace fossil
