#include "fossil/history/archiver.h"

#include <ranges>
#include <set>

#include "base/text.h"
#include "fossil/history/archive_walk.h"
#include "fossil/history/root_chain.h"
#include "fossil/history/subtree_score.h"
#include "fossil/history/witness.h"
#include "fossil/space/counters.h"
#include "venti/notice.h"
#include "venti/vac/root.h"

namespace fossil {
namespace {

constexpr size_t kScoresRemembered = 4096;

// Finds the epochs whose local blocks some directory in /archive still points at.
class ArchivedEpochs {
 public:
  explicit ArchivedEpochs(Space& space) : space_(space) {}

  void add_from(Address root_block, uint32_t archive_slot) {
    const Entry triple = Entry::decode(space_.read(Pointer::to_root(root_block)), 0);
    const Entry root = Stream(space_, triple).entry_at(0);
    visit(Stream(space_, root).entry_at(archive_slot));
  }

  bool contains(Epoch epoch) const { return epochs_.contains(epoch); }

 private:
  void visit(const Entry& entry) {
    if (entry.snapshot != Epoch::none) {
      epochs_.insert(entry.snapshot);
    } else if (entry.directory && entry.is_local() && seen_.insert(entry.score).second) {
      const Stream entries(space_, entry);
      for (uint64_t slot = 0; slot < entry.slot_count(); ++slot) {
        visit(entries.entry_at(slot));
      }
    }
  }

  Space& space_;
  std::set<Epoch> epochs_;
  std::set<venti::Score> seen_;
};

// The disk keeps it, so that a later attempt cancels the same notice. The epoch alone would not
// do: a copy of the disk repeats it, and the original's receipt would cancel the copy's notice.
uint32_t notice_number(Transaction& transaction, Epoch waiting, base::Timestamp now) {
  if (read_counter(transaction, Counter::open_notice) == 0) {
    const uint64_t nanoseconds =
        static_cast<uint64_t>(now.seconds) * base::kNanosecondsPerSecond + now.nanoseconds;
    const auto drawn = static_cast<uint32_t>(nanoseconds + number(waiting));
    set_counter(transaction, Counter::open_notice, std::max(drawn, 1U));
  }
  return read_counter(transaction, Counter::open_notice);
}

}  // namespace

void Archiver::send_all() {
  for (bool sent = true; sent;) {
    const std::lock_guard turn(turn_);
    sent = send_oldest();
  }
}

void Archiver::sync_venti() {
  const std::lock_guard turn(turn_);
  venti_.sync();
}

Archiver::Sent Archiver::send_through(const Snapshot& archive) {
  const Epoch waiting = archive.waiting;
  const std::lock_guard turn(turn_);
  while (!recent_scores_.contains(waiting)) {
    if (!send_oldest()) {
      base::fail(base::ErrorKind::not_found, "{} was archived long ago; its score is in the log",
                 archive.path);
    }
  }
  return recent_scores_.at(waiting);
}

bool Archiver::is_busy() {
  return !try_pause().owns_lock();
}

venti::Score Archiver::vac(const std::string& path) {
  const std::lock_guard turn(turn_);
  return write_subtree_root(volume_, tree_, venti_, path);
}

bool Archiver::send_oldest() {
  std::vector<KeptEpoch> waiting;
  std::vector<uint32_t> local_slots;
  VentiNeeds needs;
  venti::Notice notice{disk_id_};
  venti::Root root{root_name_, "vac", {}, volume_.layout().block_size()};
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    waiting = KeptEpochs(transaction).with_reason(KeptEpoch::Reason::waiting);
    if (!waiting.empty()) {
      local_slots = skeleton_slots(space);
      root.previous = previous_root(space, waiting[0].epoch);
      needs = VentiNeeds::of(space.super(), read_witness(transaction));
      notice.number = notice_number(transaction, waiting[0].epoch, clock_.now());
    }
  });
  if (waiting.empty()) {
    return false;
  }
  // The Venti may have been down when the server started, or have been replaced since.
  needs.require_met_by(venti_);
  // Were the snapshot lost in a crash, Venti would have a root that the chain passes by.
  volume_.sync();
  venti_.write(venti::BlockType::root, notice.as_root().encode());
  const std::vector<Hole> holes = send_tree(waiting[0].root, local_slots, root);
  const venti::Score score = venti_.write(venti::BlockType::root, root.encode());
  // The receipt and the tombstones must not outlast a root that a crash takes.
  venti_.sync();
  venti_.write(venti::BlockType::data, notice.receipt());
  bury_passed_roots(needs.last, root.previous);
  venti_.sync();
  record(waiting[0], {score, holes.size()});

  // The score is good whatever becomes of the disk, and after a crash the same is sent again.
  recent_scores_[waiting[0].epoch] = {score, holes.size()};
  if (recent_scores_.size() > kScoresRemembered) {
    recent_scores_.erase(recent_scores_.begin());
  }
  log_.info("archive vac:" + score.hex());
  if (!holes.empty()) {
    log_.error(fmt::format("that archive is incomplete: it marks {} as damaged",
                           base::count_of(holes.size(), "block")));
    hole_listener_(holes);
  }
  // In place, too, for programs that read the super block alone.
  volume_.checkpoint();
  return true;
}

// Nothing is patched before a sync, so an attempt that meets a clash can simply be made again.
std::vector<Hole> Archiver::send_tree(Address root_block, const std::vector<uint32_t>& local_slots,
                                      venti::Root& root) {
  while (true) {
    try {
      Uploader uploader(volume_, venti_, workers_, clashing_);
      root.score = archive_tree(volume_, uploader, root_block, local_slots, stop_.get_token());
      return uploader.holes();
    } catch (const venti::Clash& clash) {
      const size_t known = clashing_.size();
      clashing_.insert(clash.scores().begin(), clash.scores().end());
      if (clashing_.size() == known) {
        throw;
      }
    }
  }
}

// On a remote Venti, roots are all that keeps a snapshot's blocks. So none is passed by while there
// is a snapshot that may need it.
venti::Score Archiver::previous_root(Space& space, Epoch waiting) const {
  const std::optional<Bypass> bypass = read_bypass(space.transaction());
  if (!bypass) {
    return space.super().last;
  }
  const std::vector<KeptEpoch> snapshots =
      KeptEpochs(space.transaction()).with_reason(KeptEpoch::Reason::snapshot);
  const bool is_needed = !owns_store_ && !snapshots.empty() && snapshots.front().epoch < waiting;
  return is_needed ? space.super().last : bypass->previous;
}

// On a Venti that others share, the archive that this disk was made from may be another's last.
void Archiver::bury_passed_roots(const venti::Score& last, const venti::Score& previous) {
  Burial burial{.last = last, .previous = previous};
  if (owns_store_) {
    burial.disk = disk_id_;
  } else {
    volume_.run_unsynced(
        [&](Transaction& transaction) { burial.origin = read_origin(transaction); });
  }
  bury_roots(venti_, burial);
}

void Archiver::record(const KeptEpoch& waiting, const Sent& sent) {
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    KeptEpochs kept(transaction);
    kept.drop(waiting.epoch, KeptEpoch::Reason::waiting);

    // An archive taken while this one waited has its own copy of this one's directory.
    const uint32_t slot = tree_.require(space, tree_.root(space), kArchiveName).node->slot.index;
    ArchivedEpochs in_use(space);
    const std::optional<base::Error> unsure = base::catch_damage([&] {
      in_use.add_from(space.super().active, slot);
      for (const KeptEpoch& later : kept.with_reason(KeptEpoch::Reason::waiting)) {
        in_use.add_from(later.root, slot);
      }
    });
    for (const KeptEpoch& archive : kept.with_reason(KeptEpoch::Reason::archive)) {
      if (!unsure && !in_use.contains(archive.epoch)) {
        kept.drop(archive.epoch, KeptEpoch::Reason::archive);
      }
    }

    Super super = space.super();
    super.last = sent.score;
    set_counter(transaction, Counter::last_archive_holes, static_cast<uint32_t>(sent.holes));
    set_counter(transaction, Counter::open_notice, 0);
    space.set_super(super);
    write_witness(transaction, std::nullopt);
    if (const auto bypass = read_bypass(transaction); bypass && bypass->interim != waiting.epoch) {
      write_bypass(transaction, std::nullopt);
    }
    space.update_super_for_kept_epochs();
  });
}

std::vector<uint32_t> Archiver::skeleton_slots(Space& space) {
  std::vector<uint32_t> slots;
  for (const std::string_view name : {kArchiveName, kSnapshotName}) {
    if (const std::optional<FileTree::File> file = tree_.find(space, tree_.root(space), name)) {
      slots.push_back(file->status.entry.content.index);
      slots.push_back(file->status.entry.metadata.index);
    }
  }
  return slots;
}

}  // namespace fossil
