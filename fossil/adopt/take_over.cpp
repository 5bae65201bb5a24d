#include "fossil/adopt/take_over.h"

#include <map>
#include <set>

#include "fossil/check/block_check.h"
#include "fossil/space/state.h"

namespace fossil {
namespace {

using Reason = KeptEpoch::Reason;

// The original searches the labels for an epoch's root block, and so do we, once.
std::map<Epoch, Address> find_root_blocks(Volume& volume, Epoch low) {
  const Layout& layout = volume.layout();
  std::map<Epoch, Address> roots;
  for (uint32_t group = 0; group < layout.group_count(); ++group) {
    volume.run_unsynced([&](Transaction& transaction) {
      const bool is_empty = read_usage(transaction, group).used == 0;
      for (uint32_t slot = 0; !is_empty && slot < layout.blocks_in_group(group); ++slot) {
        const Address address = layout.address_in_group(group, slot);
        const Label label = read_label(transaction, address);
        if (label.in_use() && label.tag == Tag::root && label.epoch >= low &&
            label.epoch_close > label.epoch) {
          roots[label.epoch] = address;
        }
      }
    });
  }
  return roots;
}

// The epochs that snapshot directories show.
struct Shown {
  std::map<Epoch, Reason> epochs;
  bool may_be_more = false;  // A block of entries could not be read.
};

// `archives_only` is for the tree of a waiting archive, whose temporary snapshots nobody will read.
void visit_block(const Pointer& pointer, base::ByteView block, bool archives_only,
                 std::vector<Pointer>& stack, Shown& shown) {
  for (const Child& child : local_children(pointer, block)) {
    if (child.snapshot == Epoch::none && child.pointer.leads_to_entries()) {
      stack.push_back(child.pointer);
    } else if (child.snapshot != Epoch::none && (child.archive || !archives_only)) {
      shown.epochs[child.snapshot] = child.archive ? Reason::archive : Reason::snapshot;
    }
  }
}

// Follows local directory blocks alone, so it needs no Venti.
void find_shown_epochs(Volume& volume, Address root, bool archives_only, Shown& shown) {
  std::set<venti::Score> seen;
  for (std::vector<Pointer> stack{Pointer::to_root(root)}; !stack.empty();) {
    const Pointer pointer = stack.back();
    stack.pop_back();
    if (!pointer.address() || !seen.insert(pointer.score).second) {
      continue;
    }
    try {
      Block block;
      with_space(volume, [&](Space& space) { block = space.share(pointer); });
      visit_block(pointer, block.view(), archives_only, stack, shown);
    } catch (const base::Error&) {
      shown.may_be_more = true;
    }
  }
}

// The original remembers two waiting archives at most, but the roots of those between are there.
std::set<Epoch> find_waiting_epochs(const Super& super, const std::map<Epoch, Address>& roots,
                                    const std::map<Epoch, Reason>& shown) {
  std::set<Epoch> waiting;
  for (const auto& [epoch, root] : roots) {
    const auto before = shown.find(Epoch{number(epoch) - 1});
    const bool follows_archive = before != shown.end() && before->second == Reason::archive;
    if (epoch < super.epoch_high &&
        (root == super.current || root == super.next || (follows_archive && !waiting.empty()))) {
      waiting.insert(epoch);
    }
  }
  return waiting;
}

std::vector<KeptEpoch> epochs_to_keep(Volume& volume, const Super& super, Shown shown) {
  const std::map<Epoch, Address> roots = find_root_blocks(volume, super.epoch_low);
  std::vector<KeptEpoch> kept;
  for (const Epoch epoch : find_waiting_epochs(super, roots, shown.epochs)) {
    kept.push_back({epoch, Reason::waiting, roots.at(epoch)});
    find_shown_epochs(volume, roots.at(epoch), true, shown);
  }
  for (const auto& [epoch, root] : roots) {
    if (shown.may_be_more) {
      shown.epochs.emplace(epoch, Reason::snapshot);
    }
  }
  for (const auto& [epoch, reason] : shown.epochs) {
    if (epoch >= super.epoch_low && epoch < super.epoch_high) {
      kept.push_back({epoch, reason, roots.contains(epoch) ? roots.at(epoch) : Address::none});
    }
  }

  return kept;
}

void drop_expired(FileSystem& file_system, Epoch low, base::Log& log) {
  for (const std::string_view tree : {kSnapshotName, kArchiveName}) {
    for (const Snapshot& snapshot : file_system.snapshots().list(tree)) {
      if (snapshot.epoch != Epoch::none && snapshot.epoch < low) {
        file_system.snapshots().drop(snapshot);
        log.info(fmt::format("removed the name of {}, which had expired", snapshot.path));
      }
    }
  }
}

void correct_labels(Volume& volume, base::Log& log) {
  const BlockFindings findings = check_blocks(volume);
  // What is unreachable on a damaged disk may be all that is left of somebody's file.
  const bool frees = findings.all_readable;
  if (!frees) {
    log.warning("the disk has damage; run fossilfs check");
  }
  for (const LabelCorrection& correction : findings.corrections) {
    if (frees || correction.needed_until != Epoch::none) {
      apply_correction(volume, correction);
    }
  }
}

}  // namespace

void take_over(FileSystem& file_system, base::Log& log) {
  Volume& volume = file_system.volume();
  const Super super = file_system.super();
  Shown shown;
  find_shown_epochs(volume, super.active, false, shown);
  const std::vector<KeptEpoch> kept = epochs_to_keep(volume, super, shown);
  volume.run_unsynced([&](Transaction& transaction) {
    set_counter(transaction, Counter::kept_epochs, 0);
    for (const KeptEpoch& epoch : kept) {
      KeptEpochs(transaction).add(epoch);
    }
    set_counter(transaction, Counter::sweep_position, 1);
  });
  // Before anything is written that copies and closes blocks by these labels.
  correct_labels(volume, log);
  file_system.block_freer().run();
  if (!shown.epochs.empty() && shown.epochs.begin()->first < super.epoch_low) {
    drop_expired(file_system, super.epoch_low, log);
  }
  with_space(volume, [](Space& space) { space.update_super_for_kept_epochs(); });
  file_system.close();
}

}  // namespace fossil
