#include "fossil/repair/epochs.h"

#include "fossil/repair/lost_and_found.h"
#include "fossil/repair/pointers.h"
#include "fossil/snapshot/epoch_trees.h"
#include "fossil/space/kept_epochs.h"

namespace fossil {
namespace {

using Reason = KeptEpoch::Reason;
using EpochCounts = std::map<std::pair<Epoch, Reason>, int>;

// By how many the directories that show each epoch outnumber its records.
EpochCounts missing_records(FileSystem& file_system) {
  const Super super = file_system.super();
  // A directory counts once, whether one of its two streams is on the disk or both are.
  EpochCounts by_content;
  EpochCounts by_metadata;
  for (const Link& link : find_snapshots(file_system.volume(), Pointer::to_root(super.active))) {
    const Child& child = link.child;
    if (child.snapshot < super.epoch_high) {
      EpochCounts& counts = child.pointer.leads_to_entries() ? by_content : by_metadata;
      ++counts[{child.snapshot, child.archive ? Reason::archive : Reason::snapshot}];
    }
  }
  EpochCounts missing = by_content;
  for (const auto& [key, count] : by_metadata) {
    missing[key] = std::max(missing[key], count);
  }
  std::vector<KeptEpoch> kept;
  with_space(file_system.volume(),
             [&](Space& space) { kept = KeptEpochs(space.transaction()).all(); });
  for (const KeptEpoch& record : kept) {
    --missing[{record.epoch, record.reason}];
  }
  return missing;
}

// The two streams of /active, as a snapshot of that epoch holds them. None if it cannot be read.
std::vector<Stray> active_of(Space& space, Epoch epoch) {
  const std::vector<KeptEpoch> kept = KeptEpochs(space.transaction()).all();
  const auto record = std::ranges::find(kept, epoch, &KeptEpoch::epoch);
  std::vector<Stray> streams;
  if (record == kept.end() || record->root == Address::none) {
    return streams;
  }
  base::catch_damage([&] {
    const auto active = find_tree(space, Pointer::to_root(record->root), kActiveName);
    if (active && active->content.is_local() && active->content.directory &&
        active->metadata.active) {
      streams = {{active->content}, {active->metadata}};
    }
  });
  for (Stray& stream : streams) {
    stream.entry.snapshot = epoch;
  }
  return streams;
}

}  // namespace

void keep_shown_epochs(FileSystem& file_system, RepairReport& report) {
  for (const auto& [key, count] : missing_records(file_system)) {
    const KeptEpoch record{key.first, key.second, Address::none};
    for (int added = 0; added < count; ++added) {
      with_space(file_system.volume(),
                 [&](Space& space) { KeptEpochs(space.transaction()).add(record); });
      report.mended(fmt::format("keeping epoch {} again", number(record.epoch)));
    }
  }
  with_space(file_system.volume(), [](Space& space) { space.update_super_for_kept_epochs(); });
}

void drop_waiting_epochs(Volume& volume) {
  with_space(volume, [](Space& space) {
    KeptEpochs kept(space.transaction());
    for (const KeptEpoch& waiting : kept.with_reason(Reason::waiting)) {
      kept.drop(waiting.epoch, Reason::waiting);
    }
    space.update_super_for_kept_epochs();
  });
}

void shelve_unshown_epochs(FileSystem& file_system, RepairReport& report) {
  for (const auto& [key, count] : missing_records(file_system)) {
    if (key.second != Reason::snapshot || count >= 0) {
      continue;
    }
    const Epoch epoch = key.first;
    std::vector<Stray> streams;
    with_space(file_system.volume(), [&](Space& space) { streams = active_of(space, epoch); });
    LostAndFound(file_system, report).shelve(streams, nullptr);
  }
}

void recount_epochs(FileSystem& file_system, RepairReport& report) {
  bool has_archive = false;
  bool has_waiting = false;
  for (const auto& [key, count] : missing_records(file_system)) {
    const KeptEpoch record{key.first, key.second, Address::none};
    has_archive = has_archive || record.reason == Reason::archive;
    has_waiting = has_waiting || record.reason == Reason::waiting;
    for (int dropped = 0; record.reason == Reason::snapshot && dropped < -count; ++dropped) {
      with_space(file_system.volume(), [&](Space& space) {
        KeptEpochs(space.transaction()).drop(record.epoch, record.reason);
      });
      report.lost(fmt::format("the snapshot of epoch {}", number(record.epoch)));
    }
  }
  if (has_archive && !has_waiting) {
    file_system.snapshots().queue_again();
    report.mended("queued the archives that were waiting again, under one score");
  }
}

}  // namespace fossil
