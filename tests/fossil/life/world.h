#pragma once

#include <array>
#include <random>
#include <set>

#include "tests/fossil/life/machines.h"
#include "tests/fossil/life/trees.h"

namespace tests::life {

// What the model knows of one disk.
struct Holdings {
  Trees trees{{"/active", {}}};
  std::set<venti::Score> roots{};  // That it has written or inherited, and has not forgotten.
  // A fault has cost it something, so operations may fail, and files may come back.
  bool has_losses = false;
};

struct Disk {
  std::unique_ptr<DiskMachine> machine;  // Null if there is none in this place.
  Holdings holdings;
};

// A score that was printed.
struct Printed {
  venti::Score score;
  Trees trees;  // Without the snapshots.
  bool is_forgotten = false;
  bool adds_archive = true;
  bool has_losses = false;
};

// The model and the machines disagree.
struct Violation : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Up to three disks, a store that they share, its owner's mirror, and the model of them all. The
// first disk owns the store.
struct World {
  explicit World(uint64_t seed) : random(seed) {}

  uint64_t below(uint64_t bound) { return random() % bound; }
  bool one_in(uint64_t count) { return below(count) == 0; }

  template <typename Range>
  const auto& any_of(const Range& range) {
    return *std::next(range.begin(), static_cast<ptrdiff_t>(below(range.size())));
  }

  DiskMachine::Setting setting_of(const Disk& disk) {
    return {store, mirror, clock, log, &disk == disks.data()};
  }

  std::mt19937_64 random;
  ManualClock clock;
  RecordingLog log;
  StoreMachine store{clock, log};
  StoreMachine mirror{clock, log};
  std::array<Disk, 3> disks{};

  uint32_t block_size = 8192;
  bool fills_disks = false;
  std::vector<Printed> printed;
  std::vector<std::shared_ptr<const base::Bytes>> contents;  // Of every file so far.
  uint64_t names_used = 0;
  uint64_t collections = 0;
  bool store_has_losses = false;

  struct DiskBackup {
    std::unique_ptr<MemoryDevice> device;
    Holdings holdings;
    std::pair<uint64_t, uint64_t> pin;
    uint64_t collections;
  };
  std::array<std::optional<DiskBackup>, 3> disk_backups{};
  std::optional<MemoryFolder> store_backup;

  // Of the step at hand: what it does, and the tree that it reads from.
  std::string doing;
  std::string source;
};

// One thing that a user does or that befalls the machines. It first makes the model what it is to
// be, so that after a failure each tree may be as before or as after.
struct Step {
  const char* name;
  unsigned weight;
  void (*take)(World& world, Disk& disk);
};

// On a running disk. A crash, an outage or a collection may fall into any of these.
std::span<const Step> everyday_steps();
std::span<const Step> filling_steps();

// Disks come, go and stop, and nothing is lost.
std::span<const Step> moving_steps();

// Something is lost. These leave the model with what can still be read, which must then last.
std::span<const Step> losing_steps();

void collect(World& world);

// Removes and forgets everything, and expects that to free every file's blocks.
void empty_everything(World& world);

}  // namespace tests::life
