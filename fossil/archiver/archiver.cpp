#include "fossil/archiver/archiver.h"

#include <ranges>
#include <set>

#include "base/text.h"
#include "fossil/archiver/archive_walk.h"
#include "fossil/archiver/subtree_score.h"
#include "fossil/pin/venti_needs.h"
#include "fossil/snapshot/epoch_trees.h"
#include "fossil/space/state.h"
#include "venti/archive/plain_view.h"
#include "venti/tombstone.h"
#include "venti/vac/root.h"

namespace fossil {
namespace {

constexpr size_t kScoresRemembered = 4096;

// Finds the epochs whose local blocks some directory in /archive still points at.
class ArchivedEpochs {
 public:
  explicit ArchivedEpochs(Space& space) : space_(space) {}

  void add_from(Address root_block) {
    if (const auto tree = find_tree(space_, Pointer::to_root(root_block), kArchiveName)) {
      visit(tree->content);
    }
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

std::vector<uint32_t> skeleton_slots(Space& space, Address root_block) {
  std::vector<uint32_t> slots;
  for (const std::string_view name : {kArchiveName, kSnapshotName}) {
    if (const auto tree = find_tree(space, Pointer::to_root(root_block), name)) {
      slots.push_back(tree->info.content.index);
      slots.push_back(tree->info.metadata.index);
    }
  }
  return slots;
}

}  // namespace

void Archiver::send_all() {
  for (bool sent = true; sent;) {
    const base::Lock lock(pin_.mutex());
    sent = send_oldest();
  }
}

void Archiver::renew_pin_if_due() {
  if (pin_.mutex().try_lock()) {
    const base::Lock lock(pin_.mutex(), std::adopt_lock);
    pin_.renew_if_due();
  }
}

Archiver::Sent Archiver::send_through(const Snapshot& archive) {
  const Epoch waiting = archive.waiting;
  const base::Lock lock(pin_.mutex());
  while (!recent_scores_.contains(waiting)) {
    if (!send_oldest()) {
      base::fail(base::ErrorKind::not_found, "{} was archived long ago; its score is in the log",
                 archive.path);
    }
  }
  return recent_scores_.at(waiting);
}

bool Archiver::is_busy() {
  return !std::unique_lock(pin_.mutex(), std::try_to_lock).owns_lock();
}

venti::Score Archiver::vac(const std::string& path) {
  const base::Lock lock(pin_.mutex());
  pin_.renew_if_due();
  return write_subtree_root(volume_, tree_, venti_, path);
}

bool Archiver::send_oldest() {
  std::vector<KeptEpoch> waiting;
  venti::Score last;
  venti::Root root{root_name_, "vac", {}, volume_.layout().block_size()};
  with_space(volume_, [&](Space& space) {
    waiting = KeptEpochs(space.transaction()).with_reason(KeptEpoch::Reason::waiting);
    last = space.super().last;
    root.previous = read_bypass(space.transaction()).value_or(Bypass{last}).previous;
  });
  if (waiting.empty()) {
    return false;
  }
  // Were the snapshot lost in a crash, Venti would have a root that the chain passes by.
  volume_.sync();
  const std::vector<Hole> holes = send_tree(waiting[0].root, root);
  add_plain_view(root, last);
  const bool passes_last = root.previous != last;
  if (!venti::has_block(venti_, {venti::BlockType::root, root.previous})) {
    root.previous = venti::kZeroScore;
  }
  const venti::Score score = venti_.write(venti::BlockType::root, root.encode());
  venti_.sync();
  pin_.confirm_sending();
  // Only now, so that some root keeps the archives at every moment.
  if (passes_last) {
    venti_.write(venti::BlockType::root, venti::Tombstone{last}.as_root().encode());
    venti_.sync();
  }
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
  pin_.renew();
  // In place, too, for programs that read the super block alone.
  volume_.checkpoint();
  return true;
}

// Nothing is patched before a sync, so an attempt that meets a clash can simply be made again.
std::vector<Hole> Archiver::send_tree(Address root_block, venti::Root& root) {
  std::vector<uint32_t> local_slots;
  with_space(volume_, [&](Space& space) { local_slots = skeleton_slots(space, root_block); });
  while (true) {
    try {
      pin_.begin_sending();
      const ArchiveWalk walk{root_block, local_slots, std::bind_front(&DiskPin::is_missing, &pin_),
                             stop_.get_token()};
      Uploader uploader(volume_, venti_, pin_, workers_, clashing_);
      root.score = archive_tree(volume_, uploader, walk);
      uploader.confirm();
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

void Archiver::add_plain_view(venti::Root& root, const venti::Score& last) {
  bool may_have_links = false;
  bool is_last_whole = false;
  volume_.run_unsynced([&](Transaction& transaction) {
    may_have_links = transaction.is_version_2();
    is_last_whole = read_counter(transaction, Counter::missing_from_venti) == 0;
  });
  if (!may_have_links) {
    return;
  }
  const std::optional<venti::Score> earlier = is_last_whole ? std::optional(last) : std::nullopt;
  const std::optional<base::Error> damage =
      base::catch_damage([&] { root.score = send_plain_view(root, earlier); });
  if (damage) {
    log_.error(
        fmt::format("other programs cannot read this archive's hard links: {}", damage->what()));
  }
}

// What Venti had not synced may be gone after a lost connection, so then all is sent again.
venti::Score Archiver::send_plain_view(const venti::Root& root,
                                       const std::optional<venti::Score>& earlier) {
  while (!stop_.stop_requested()) {
    const uint64_t disconnects = venti_.statistics().disconnects;
    const venti::Score score = venti::add_plain_view(venti_, root, earlier);
    venti_.sync();
    if (venti_.statistics().disconnects == disconnects) {
      return score;
    }
  }
  base::fail(base::ErrorKind::unavailable, "the server is stopping");
}

void Archiver::record(const KeptEpoch& waiting, const Sent& sent) {
  volume_.run_unsynced([&](Transaction& transaction) {
    Space space(transaction);
    KeptEpochs kept(transaction);
    kept.drop(waiting.epoch, KeptEpoch::Reason::waiting);

    // An archive taken while this one waited has its own copy of this one's directory.
    ArchivedEpochs in_use(space);
    const std::optional<base::Error> unsure = base::catch_damage([&] {
      in_use.add_from(space.super().active);
      for (const KeptEpoch& later : kept.with_reason(KeptEpoch::Reason::waiting)) {
        in_use.add_from(later.root);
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
    space.set_super(super);
    write_sentinel(transaction, std::nullopt);
    if (const auto bypass = read_bypass(transaction); bypass && bypass->interim != waiting.epoch) {
      write_bypass(transaction, std::nullopt);
    }
    space.update_super_for_kept_epochs();
  });
}

}  // namespace fossil
