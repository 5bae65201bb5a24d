#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/clock.h"
#include "venti/store/engine/root_list.h"

namespace venti {

struct ReclaimReport {
  // What would go too, but for the pin of a disk.
  struct Pinned {
    uint64_t disk = 0;
    DiskDescription description;
    uint64_t bytes = 0;
    std::string unpin_command;
  };

  bool is_estimate = true;
  std::vector<StoredRoot> dropped_roots{};
  uint64_t kept_roots = 0;
  uint64_t blocks = 0;  // These two are of the store as it was.
  uint64_t bytes = 0;
  uint64_t freed_blocks = 0;
  uint64_t freed_bytes = 0;
  std::vector<Pinned> pinned{};
  uint64_t other_disks = 0;

  // A line for each root that goes.
  std::string roots_text(const base::Clock& clock) const;
  std::string summary() const;
  std::string pinned_text() const;
  std::string json() const;
};

// A reclaim frees what no pin, no kept root and no open connection leads to.
struct ReclaimRequest {
  bool is_dry_run = false;
  // Which roots stay for their own sake. Of one that cannot be read, only the score is given.
  std::function<bool(const StoredRoot&)> keeps_root = [](const StoredRoot& root) {
    return !root.is_forgotten;
  };
  // These do not, also if they cannot be read.
  std::set<Score> unwanted_roots{};
  // What else stays: blocks that must be there, and blocks that may be.
  std::vector<BlockName> certain{};
  std::vector<BlockName> possible{};
  // The pins are then freed too.
  bool ignores_pins = false;

  // What only these disks keep is not reported.
  std::set<uint64_t> own_disks{};
  // For a dry run, by disk: what it would pin if it could write.
  std::map<uint64_t, std::vector<BlockName>> unwritten_pins{};
  // For advice: what comes between "venti unpin" and a disk's id.
  std::string unpin_arguments = "STORE";

  // Hears what will go, before anything does.
  std::function<void(const ReclaimReport&)> on_plan = [](const ReclaimReport&) {};
  // Hears of each further part that has been read. It may throw, and then nothing is freed.
  std::function<void(uint64_t bytes)> on_progress = [](uint64_t) {};

  std::string unpin_command(uint64_t disk) const {
    return fmt::format("venti unpin {} {}", unpin_arguments, disk_id_text(disk));
  }
};

}  // namespace venti
