#pragma once

#include <set>

#include "tests/venti/blocks.h"
#include "tests/venti/store/engine/memory_folder.h"
#include "venti/store/check/check.h"

namespace tests {

// A store in a folder in memory, for a test to damage and repair.
class RepairRig {
 public:
  // Stores `blocks`, with a sync after every `group` of them.
  explicit RepairRig(const Blocks& blocks = {}, size_t group = 1);

  // A state that the next start could find if the power failed now.
  RepairRig after_power_cut(uint64_t seed = 0) const;

  MemoryFolder& folder() { return folder_; }
  std::unique_ptr<venti::StoreEngine> open(venti::EngineOptions options = {});
  std::string log() const { return log_.text(); }

  // Durably.
  void overwrite(const std::string& name, uint64_t offset, base::ByteView bytes);

  // Of `blocks`, without changing any file.
  std::set<venti::Score> unreadable(const Blocks& blocks);

  // The data file is nothing but sound records, and the index has exactly their entries.
  void check_valid();

 private:
  explicit RepairRig(MemoryFolder folder) : folder_(std::move(folder)) {}

  MemoryFolder folder_;
  ManualClock clock_;
  RecordingLog log_;
};

}  // namespace tests
