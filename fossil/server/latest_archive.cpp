#include "fossil/server/latest_archive.h"

#include <algorithm>
#include <tuple>

#include "base/text.h"
#include "venti/store/reclaim/refusals.h"

namespace fossil {
namespace {

struct RestoreCandidate {
  const venti::StoredRoot* archive;
  std::string whose;
  // Disks in one place have replaced each other.
  std::string place;
  bool is_main = false;
  bool is_owner = false;
  bool had_begun_later = false;
  int64_t pin_seconds = 0;
};

class LatestSearch {
 public:
  LatestSearch(venti::OwnStore& store, bool is_embedded, base::Log& log) : list_(store.roots()) {
    for (const venti::StoredRoot& stored : list_.roots) {
      by_score_[stored.score] = &stored;
    }
    bool has_unknown_disk = false;
    for (const auto& [id, disk] : list_.disks) {
      has_unknown_disk = !add_disk(store, disk, is_embedded, log) || has_unknown_disk;
    }
    if (has_unknown_disk || candidates_.empty()) {
      add_ends_of_chains();
    }
  }

  // There is one if it is clear which is meant.
  std::vector<RestoreCandidate> best() const {
    std::vector<RestoreCandidate> tier = candidates_;
    for (const auto member : {&RestoreCandidate::is_main, &RestoreCandidate::is_owner}) {
      if (std::ranges::any_of(tier, member)) {
        std::erase_if(tier, std::not_fn(member));
      }
    }
    std::vector<RestoreCandidate> best;
    for (const RestoreCandidate& candidate : tier) {
      if (std::ranges::none_of(tier, [&](const auto& one) { return supersedes(one, candidate); })) {
        best.push_back(candidate);
      }
    }
    return best;
  }

  // Whether the store's own disk has a last archive that is not among the candidates.
  bool has_lost_owners() const { return has_lost_owners_; }

  std::vector<venti::Score> successors(const venti::StoredRoot* archive) const {
    std::vector<venti::Score> later;
    for (const venti::StoredRoot& stored : list_.roots) {
      if (!stored.is_forgotten && stored.root.previous == archive->score) {
        later.push_back(stored.score);
      }
    }
    return later;
  }

 private:
  // A mirror that began as a copy of the store has the disk's own pin too, from that time.
  std::optional<venti::DiskDescription> describe(venti::Store& store,
                                                 const venti::StoredDisk& disk) const {
    const auto mirrored = list_.disks.find(venti::mirror_id(disk.newest.disk));
    if (mirrored != list_.disks.end()) {
      std::optional<venti::DiskDescription> own = venti::description_of(store, mirrored->second);
      if (own && own->is_owner) {
        return own;
      }
    }
    return venti::description_of(store, disk);
  }

  // Returns whether its pin says which archive is its last.
  bool add_disk(venti::Store& store, const venti::StoredDisk& disk, bool is_embedded,
                base::Log& log) {
    const venti::Pin& pin = disk.newest;
    const std::optional<venti::DiskDescription> known = describe(store, disk);
    const bool is_in_directory = is_embedded && known && known->is_owner;
    if (disk.is_retired() && !is_in_directory) {
      return true;
    }
    if (disk.pins.empty() || !known || pin.last == venti::kZeroScore) {
      return !disk.pins.empty() && known;
    }
    const std::string whose =
        fmt::format("disk {}, {}", venti::disk_id_text(pin.disk), known->text());
    if (!by_score_.contains(pin.last)) {
      if (!disk.is_retired()) {
        log.warning(fmt::format("the store cannot give vac:{}, the last archive of {}",
                                pin.last.hex(), whose));
        has_lost_owners_ = has_lost_owners_ || known->is_owner;
      }
      return disk.is_retired();
    }
    const bool had_begun_later =
        pin.state == venti::Pin::State::waiting || pin.state == venti::Pin::State::sending;
    candidates_.push_back({by_score_.at(pin.last), whose, is_in_directory ? "DIR" : known->text(),
                           known->name == "main", known->is_owner, had_begun_later,
                           disk.time_seconds});
    return true;
  }

  // Not by the order of writing, since a root that has been healed is stored behind later ones.
  void add_ends_of_chains() {
    std::set<std::pair<std::string, venti::Score>> followed;
    for (const venti::StoredRoot& stored : list_.roots) {
      if (!stored.is_forgotten) {
        followed.emplace(stored.root.name, stored.root.previous);
      }
    }
    for (const venti::StoredRoot& stored : list_.roots) {
      if (stored.root.type == "vac" && !stored.is_forgotten &&
          !followed.contains({stored.root.name, stored.score})) {
        candidates_.push_back(
            {&stored, "a client without a pin", stored.score.hex(), stored.root.name == "fossil"});
      }
    }
  }

  bool leads_to(const venti::StoredRoot* later, const venti::StoredRoot* earlier) const {
    while (by_score_.contains(later->root.previous)) {
      later = by_score_.at(later->root.previous);
      if (later == earlier) {
        return true;
      }
    }
    return false;
  }

  bool supersedes(const RestoreCandidate& one, const RestoreCandidate& other) const {
    if (one.archive == other.archive) {
      return std::tuple(one.pin_seconds, !one.had_begun_later, &one) >
             std::tuple(other.pin_seconds, !other.had_begun_later, &other);
    }
    if (one.place == other.place) {
      return leads_to(one.archive, other.archive) ||
             (one.archive > other.archive && !leads_to(other.archive, one.archive));
    }
    // A bucket's server has moved, and has gone on from where the other stopped.
    return one.is_owner && leads_to(one.archive, other.archive);
  }

  const venti::RootList list_;
  std::map<venti::Score, const venti::StoredRoot*> by_score_;
  std::vector<RestoreCandidate> candidates_;
  bool has_lost_owners_ = false;
};

std::string describe_candidate(const RestoreCandidate& candidate, const base::Clock& clock) {
  return fmt::format("vac:{} of {}, from {}", candidate.archive->score.hex(),
                     base::format_time(clock.local_time(candidate.archive->time_seconds), "%F %T"),
                     candidate.whose);
}

}  // namespace

venti::Score latest_archive(venti::OwnStore& store, bool is_embedded, const base::Clock& clock,
                            base::Log& log) {
  const LatestSearch search(store, is_embedded, log);
  const std::vector<RestoreCandidate> best = search.best();
  if (best.empty()) {
    base::fail(base::ErrorKind::not_found, "the store holds no archive to restore");
  }
  if (best.size() > 1 || (search.has_lost_owners() && !best[0].is_owner)) {
    for (const RestoreCandidate& candidate : best) {
      log.warning("it could be " + describe_candidate(candidate, clock));
    }
    base::fail(base::ErrorKind::invalid,
               "it is not clear which archive is the latest; give one of the scores above instead");
  }
  log.info("the latest archive is " + describe_candidate(best[0], clock));
  if (best[0].had_begun_later) {
    log.warning(
        "that disk had begun a later archive, which is not in the store; if you still have "
        "the disk, serve it until status shows no backlog");
  }
  for (const venti::Score& later : search.successors(best[0].archive)) {
    log.warning(fmt::format("vac:{} is later, and goes on from it; venti roots lists them all",
                            later.hex()));
  }
  return best[0].archive->score;
}

}  // namespace fossil
