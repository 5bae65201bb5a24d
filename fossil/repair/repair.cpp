#include "fossil/repair/repair.h"

#include "base/mutex.h"
#include "base/text.h"
#include "fossil/check/block_check.h"
#include "fossil/repair/directories.h"
#include "fossil/repair/epochs.h"
#include "fossil/repair/head.h"
#include "fossil/repair/healing.h"
#include "fossil/repair/links.h"
#include "fossil/repair/lost_and_found.h"
#include "fossil/repair/orphans.h"
#include "fossil/repair/pointers.h"
#include "fossil/repair/snapshot_strays.h"
#include "fossil/repair/tables.h"
#include "fossil/repair/top.h"
#include "fossil/space/labels.h"
#include "fossil/space/state.h"
#include "venti/damage_marker.h"
#include "venti/pin.h"

namespace fossil {
namespace {

// Each round can bring another level of nameless directories to light.
constexpr size_t kMostRounds = kDeepestPath;

// Keeps the archiver and all other writers away from the trees.
class ExclusiveAccess {
 public:
  explicit ExclusiveAccess(FileSystem& file_system)
      : only_repair_(file_system.repair_mutex(), std::try_to_lock),
        halt_(file_system.volume()),
        exemption_(file_system.volume()) {
    if (!only_repair_.owns_lock()) {
      base::fail(base::ErrorKind::busy, "another repair is under way");
    }
    if (file_system.has_venti()) {
      no_sending_ = std::unique_lock(file_system.pin().mutex(), std::try_to_lock);
      if (!no_sending_.owns_lock()) {
        base::fail(base::ErrorKind::busy,
                   "cannot repair while an archive is being sent; wait for it to finish");
      }
    }
    file_system.volume().checkpoint();
    file_system.volume().drop_clean_blocks();
  }

 private:
  std::unique_lock<base::Mutex> only_repair_;
  Volume::Halt halt_;
  Volume::Exemption exemption_;
  std::unique_lock<base::Mutex> no_sending_;
};

// Only the corrections that keep a block for longer.
void extend_labels(Volume& volume) {
  for (const LabelCorrection& correction : check_blocks(volume).corrections) {
    Label label;
    volume.run_unsynced(
        [&](Transaction& transaction) { label = read_label(transaction, correction.address); });
    if (correction.needed_until > label.epoch_close) {
      apply_correction(volume, correction);
    }
  }
}

void correct_all_labels(Volume& volume, const BlockFindings& findings, RepairReport& report) {
  for (const LabelCorrection& correction : findings.corrections) {
    apply_correction(volume, correction);
  }
  if (!findings.corrections.empty()) {
    report.mended(
        fmt::format("closed or freed {}", base::count_of(findings.corrections.size(), "block")));
  }
}

// The pointers stay as they are, so the files come back with the blocks.
void accept_venti(FileSystem& file_system, RepairReport& report) {
  VentiNeeds needs;
  with_space(file_system.volume(), [&](Space& space) { needs = VentiNeeds::of(space); });
  const std::optional<std::string> lack = needs.lack_in(*file_system.venti());
  if (!lack) {
    return;
  }
  // A sentinel that any Venti has, until the next pin.
  file_system.volume().run_unsynced([&](Transaction& transaction) {
    write_sentinel(transaction, Pointer{venti::kZeroScore, venti::BlockType::root, Tag::none});
    set_counter(transaction, Counter::missing_from_venti, std::max(needs.missing_blocks, 1U));
  });
  report.lost(*lack +
              "; going on without. check --read-data names the files, and venti copy from "
              "a store that has it brings them back");
}

std::set<venti::BlockName> missing_from_venti(FileSystem& file_system) {
  if (!file_system.has_venti() || file_system.counter(Counter::missing_from_venti) == 0) {
    return {};
  }
  DiskTops tops;
  with_space(file_system.volume(), [&](Space& space) { tops = DiskTops::of(space); });
  return list_venti_pointers(file_system.volume(), *file_system.venti(), tops)
      .remove_missing(*file_system.venti());
}

// Returns whether it detached a pointer.
bool mend_once(FileSystem& file_system, PointerMender& pointers, RepairReport& report) {
  Volume& volume = file_system.volume();
  bool has_bad_pointers = pointers.relabel();
  keep_shown_epochs(file_system, report);
  extend_labels(volume);
  if (has_bad_pointers) {
    heal_from_archives(file_system, report);
    has_bad_pointers = pointers.relabel();
  }
  if (has_bad_pointers) {
    drop_waiting_epochs(volume);
    pointers.detach_bad();
  }
  extend_labels(volume);
  if (mend_top(file_system, report)) {
    return has_bad_pointers;
  }
  mend_directories(file_system, missing_from_venti(file_system), report);

  const Orphans orphans = find_orphans(volume);
  LostAndFound lost_and_found(file_system, report);
  lost_and_found.shelve(orphans.trees, nullptr);
  lost_and_found.set_aside(orphans.unreadable);
  return has_bad_pointers;
}

void list_what_is_gone(FileSystem& file_system, RepairReport& report) {
  DataCheck check{.reads_venti = false};
  check.on_bad_range = [&](const BadRange& range) {
    report.lost(range.is_directory || range.end == 0
                    ? fmt::format("part of {}", range.path)
                    : fmt::format("bytes {} to {} of {}", range.offset, range.end - 1, range.path));
  };
  check_data(file_system.volume(), file_system.tree(), check);
}

// Nothing is freed until a whole round has found nothing to do.
void mend_trees(FileSystem& file_system, RepairReport& report) {
  Volume& volume = file_system.volume();
  recount_blocks(volume, report);
  if (file_system.has_venti()) {
    DiskPin& pin = file_system.pin();
    pin.mutex().assert_held();
    pin.note_repair();
    accept_venti(file_system, report);
  }
  PointerMender pointers(volume, report);
  bool has_detached = false;
  for (size_t round = 0;; ++round) {
    const uint64_t changes = report.changes();
    has_detached = mend_once(file_system, pointers, report) || has_detached;
    if (report.changes() == changes) {
      break;
    }
    if (round == kMostRounds) {
      base::fail(base::ErrorKind::damaged, "the repair does not come to an end; nothing was freed");
    }
  }
  mend_links(file_system, report);
  shelve_unshown_epochs(file_system, report);
  correct_all_labels(volume, check_blocks(volume), report);
  recount_epochs(file_system, report);
  shelve_snapshot_strays(file_system, report);
  volume.checkpoint();
  if (has_detached) {
    list_what_is_gone(file_system, report);
  }
  const venti::Score last = file_system.super().last;
  if (report.losses() > 0 && file_system.has_venti() &&
      venti::try_read_root(*file_system.venti(), last)) {
    report.mended(fmt::format("the last archive may have what is gone: vac:{}", last.hex()));
  }
}

// Without it, directories could not be read, and blocks that it could heal would be given up.
void require_answer(venti::Store& venti) {
  try {
    venti.read(venti::damage_marker_score(), venti::BlockType::data);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::not_found && error.kind() != base::ErrorKind::damaged) {
      base::fail(error.kind(), "a repair needs Venti, so the disk was not changed: {}",
                 error.what());
    }
  }
}

// Writing to a bad sector makes the medium replace it. The journal must be empty.
void renew_if_unreadable(base::Device& device, const Layout& layout, RepairReport& report) {
  try {
    device.read_bytes(layout.journal_offset(), layout.journal_size());
  } catch (const base::Error&) {
    device.write(layout.journal_offset(), base::Bytes(layout.journal_size()));
    device.barrier();
    report.mended("wrote the journal anew, since part of it could not be read");
  }
}

}  // namespace

void repair_disk(base::Device& device, venti::Store* venti, const base::Clock& clock,
                 base::Log& log, const std::function<venti::Score()>& last_archive,
                 RepairReport& report) {
  if (venti != nullptr) {
    require_answer(*venti);
  }
  const Anchor anchor = mend_header_and_anchors(device, report);
  if (anchor.stage != Stage::ready && anchor.stage != Stage::repairing) {
    base::fail(base::ErrorKind::invalid,
               "the adoption of {} was interrupted; finish it with fossilfs serve", device.name());
  }
  Journal journal(device, anchor, true);
  const size_t given_up = journal.salvage(log);
  if (anchor.stage == Stage::ready &&
      (journal.images().empty() || !journal.recovered_own_super())) {
    refuse_if_used_elsewhere(device, anchor);
  }
  journal.checkpoint();
  Anchor::read(device).advance(device, Stage::repairing);
  if (given_up > 0) {
    report.lost(fmt::format("the last {} before the crash, whose journal is damaged",
                            base::count_of(given_up, "commit")));
  }
  renew_if_unreadable(device, anchor.layout, report);
  mend_checksum_table(device, anchor.layout, report);

  FileSystem file_system(device, venti, clock, log);
  mend_tables(file_system, last_archive, report);
  {
    const ExclusiveAccess exclusive(file_system);
    mend_trees(file_system, report);
  }
  file_system.close();
  Anchor::read(device).advance(device, Stage::ready);
}

void repair_trees(FileSystem& file_system, RepairReport& report) {
  const ExclusiveAccess exclusive(file_system);
  require_sound_tables(file_system.volume());
  mend_trees(file_system, report);
}

void free_leaked_blocks(FileSystem& file_system, RepairReport& report) {
  const ExclusiveAccess exclusive(file_system);
  const BlockFindings findings = check_blocks(file_system.volume());
  if (!findings.all_readable) {
    base::fail(base::ErrorKind::damaged,
               "the disk has damage, so what seems leaked may be somebody's file; use check fix");
  }
  correct_all_labels(file_system.volume(), findings, report);
  file_system.volume().checkpoint();
}

}  // namespace fossil
