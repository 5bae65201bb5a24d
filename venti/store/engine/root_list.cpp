#include "venti/store/engine/root_list.h"

#include <algorithm>

namespace venti {
namespace {

void add_pin(const Pin& pin, int64_t time_seconds, RootList& list) {
  list.pins.push_back(pin);
  StoredDisk& disk = list.disks[pin.disk];
  if (pin.number > disk.newest.number) {
    disk.pins.clear();
  }
  if (pin.number >= disk.newest.number) {
    disk.pins.push_back(pin);
    disk.newest = pin;
    disk.time_seconds = time_seconds;
  }
}

void add_registration(const Registration& registration, int64_t time_seconds, RootList& list) {
  StoredDisk& disk = list.disks[registration.disk];
  disk.newest.disk = registration.disk;
  // A release without pins has used the disk, so its earlier pins say nothing.
  if (registration.archive != 0) {
    disk.pins.clear();
    disk.time_seconds = time_seconds;
  }
}

// Their bytes follow from what else the store has, so their scores are enough to know them by.
void find_rewritable(const std::vector<StoredRoot>& sound, RootList& list) {
  std::set<uint64_t> damaged;
  std::vector<Root> candidates;
  for (const engine::LostBlock& block : list.unreadable) {
    damaged.insert(engine::half_score(block.key.score));
    candidates.push_back(Tombstone{block.key.score}.as_root());
  }
  for (const StoredRoot& stored : sound) {
    candidates.push_back(Tombstone{stored.score}.as_root());
  }
  for (const auto& [id, disk] : list.disks) {
    candidates.push_back(Registration{id}.as_root());
  }
  for (const Root& candidate : candidates) {
    const Score score = Score::of(candidate.encode());
    if (!damaged.contains(engine::half_score(score))) {
      continue;
    }
    list.spent.insert(engine::half_score(score));
    list.rewritable.push_back(candidate);
    if (const std::optional<Tombstone> tombstone = Tombstone::in(candidate)) {
      list.tombstones.emplace(score, *tombstone);
    }
  }
}

void apply_tombstones(RootList& list) {
  std::set<uint64_t> forgotten;
  for (const auto& [score, tombstone] : list.tombstones) {
    forgotten.insert(engine::half_score(tombstone.root));
  }
  const auto is_forgotten = [&](const Score& score) {
    return forgotten.contains(engine::half_score(score));
  };
  for (StoredRoot& stored : list.roots) {
    stored.is_forgotten = is_forgotten(stored.score);
  }
  // A pin's tombstone is written with its successor, which must then have been lost.
  for (auto& [id, disk] : list.disks) {
    std::erase_if(disk.pins,
                  [&](const Pin& pin) { return is_forgotten(Score::of(pin.as_root().encode())); });
  }
  for (const engine::LostBlock& block : list.unreadable) {
    if (is_forgotten(block.key.score)) {
      list.spent.insert(engine::half_score(block.key.score));
    }
  }
  std::erase_if(list.unreadable, [&](const engine::LostBlock& block) {
    return list.spent.contains(engine::half_score(block.key.score));
  });
}

}  // namespace

bool RootList::has(const Score& root) const {
  return std::ranges::count(roots, root, &StoredRoot::score) > 0 ||
         std::ranges::any_of(unreadable, [&](const engine::LostBlock& block) {
           return engine::half_score(block.key.score) == engine::half_score(root);
         });
}

RootList RootList::of(const std::vector<StoredRoot>& sound,
                      std::vector<engine::LostBlock> damaged) {
  RootList list;
  list.unreadable = std::move(damaged);
  for (const StoredRoot& stored : sound) {
    if (const std::optional<Tombstone> tombstone = Tombstone::in(stored.root)) {
      list.tombstones.emplace(stored.score, *tombstone);
    } else if (const std::optional<Pin> pin = Pin::in(stored.root)) {
      add_pin(*pin, stored.time_seconds, list);
    } else if (const std::optional<Registration> registration = Registration::in(stored.root)) {
      add_registration(*registration, stored.time_seconds, list);
    } else {
      list.roots.push_back(stored);
    }
  }
  if (!list.unreadable.empty()) {
    find_rewritable(sound, list);
  }
  apply_tombstones(list);
  return list;
}

}  // namespace venti
