#pragma once

#include <map>
#include <set>
#include <vector>

#include "venti/pin.h"
#include "venti/store/engine/lost_list.h"
#include "venti/tombstone.h"

namespace venti {

struct StoredRoot {
  Score score;
  Root root{};
  int64_t time_seconds = 0;  // When it was first stored.
  bool is_forgotten = false;
};

struct StoredDisk {
  // Its pins of the highest number, of which a mirror may have two. None if it has yet to pin what
  // it needs, or if the newest pin is lost.
  std::vector<Pin> pins{};
  Pin newest{};  // The one to supersede, also if it does not count.
  int64_t time_seconds = 0;

  bool is_retired() const { return !pins.empty() && newest.state == Pin::State::retired; }
};

// A store's blocks of the type root, by what they are.
struct RootList {
  std::vector<StoredRoot> roots;          // Of archives, in the order of writing.
  std::map<uint64_t, StoredDisk> disks;   // By id.
  std::vector<Pin> pins;                  // Superseded ones too.
  std::map<Score, Tombstone> tombstones;  // By their own scores.

  // Damaged or lost, and so known by half their scores. Nothing needs those that are `spent`. Each
  // of the others may be an archive or a pin.
  std::vector<engine::LostBlock> unreadable;
  std::set<uint64_t> spent;
  // Those of the spent that can be made again.
  std::vector<Root> rewritable;

  // Whether it is among `roots` or `unreadable`.
  bool has(const Score& root) const;

  // `sound` is in the order of writing.
  static RootList of(const std::vector<StoredRoot>& sound, std::vector<engine::LostBlock> damaged);
};

}  // namespace venti
