#pragma once

#include <optional>
#include <string>
#include <vector>

#include "venti/store.h"
#include "venti/vac/root.h"

// A disk points at a block only after a durable pin in the store covers it. Pins are made of
// ordinary blocks, so any Venti takes them; doc/store-format.md has their form.
namespace venti {

// The root of a pin. Of one disk's pins, only the highest number counts.
struct Pin {
  enum class State {
    listed,   // The disk needs what the pin leads to, and nothing else.
    waiting,  // The same, and it has taken an archive that it has yet to send.
    sending,  // It may come to need any block, until its archive is finished.
    damaged,  // It cannot tell what it needs.
    retired,  // It is gone for good.
  };

  uint64_t disk = 0;
  uint64_t number = 0;
  State state = State::listed;
  Score last = kZeroScore;      // The disk's last archive.
  Score contents = kZeroScore;  // See PinContents.

  static std::optional<Pin> in(const Root& block);
  Root as_root() const;
  std::string_view state_name() const;

  bool operator==(const Pin&) const = default;
};

// How people know a disk.
struct DiskDescription {
  std::string name = "main";  // Of its file system.
  std::string host{};
  std::string path{};
  // Whether it is the main disk of the server that keeps the store.
  bool is_owner = false;

  std::string text() const;
  bool operator==(const DiskDescription&) const = default;
};

struct PinContents {
  DiskDescription description{};
  // What the disk needs beside its last archive.
  std::vector<BlockName> blocks{};
  // What it points at and the store lacks. Any of it that comes back has to stay.
  std::vector<BlockName> missing{};

  // Does not sync.
  Score write(Store& store) const;

  // Of the blocks it gives only the roots. The others hang from `score` as in any hash tree.
  static PinContents read_summary(Store& store, const Score& score);
  static std::vector<BlockName> read_missing(Store& store, const Score& score);
};

// The data block that goes with each pin. A Venti lists nothing, so this is how a disk learns that
// another has used its id.
base::Bytes pin_serial(uint64_t disk, uint64_t number);

// A root which says that a disk uses the store. Releases without pins refuse to free anything
// beside it, and themselves wrote one for each archive.
struct Registration {
  uint64_t disk = 0;
  uint32_t archive = 0;  // Zero, unless such a release wrote it.

  static std::optional<Registration> in(const Root& block);
  Root as_root() const;
};

// A disk pins its mirror under an id apart, since it may use that Venti itself too.
constexpr uint64_t mirror_id(uint64_t disk) {
  return ~disk;
}

std::string disk_id_text(uint64_t disk);

// Whether the store has the block, even if only a damaged copy. Throws if it cannot tell.
bool has_block(Store& store, const BlockName& block);

// Nothing if it is missing or damaged, or is the zero score.
std::optional<Root> try_read_root(Store& store, const Score& score);

bool has_serial(Store& store, uint64_t disk, uint64_t number);

// For an id whose numbers no disk remembers: writes `pin` with the next, unless the one before says
// the same. Returns its score. Durable.
Score append_pin(Store& store, Pin pin);

// Retires the disk of `newest`, which is its pin of the highest number, if it has one. Durable.
void unpin(Store& store, Pin newest);

}  // namespace venti
