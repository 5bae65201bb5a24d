#pragma once

#include <cstdint>
#include <string>

#include "tests/fossil/support/rig.h"

namespace tests {

// The Nth call of one kind, counted over all devices, fails.
struct Fault {
  DeviceCall call;
  base::ErrorKind error;
  bool lasts = false;
  uint64_t nth = 1;
};

struct Simulation {
  uint64_t seed = 1;
  unsigned steps = 150;
  uint32_t block_size = 512;
  RigOptions rig{};

  // Otherwise only the process dies.
  bool cuts_power = true;

  // One write or barrier in so many is followed by a crash, while running and while recovering.
  unsigned crash_odds = 20;
  unsigned recovery_crash_odds = 40;

  // Extended attributes that need a stream of their own, which plan9port does not know.
  bool sets_large_attributes = true;

  // With a fault the run goes on past errors, and the one crash comes at its end.
  std::optional<Fault> fault{};
};

struct SimulationResult {
  std::string failure;  // With the seed and the step; empty if every promise held.
  uint64_t crashes = 0;
  bool met_fault = false;
  Devices devices;  // As the run left them, after a clean stop.
};

// Runs random operations, snapshots, archives and reclaims on the real code. At random writes it
// copies the devices as a crash would leave them, recovers, and checks that
//  - with whole-block writes and the journal ignored, every pointer is safe to follow;
//  - the tree is the model's after some whole operation no older than the last sync;
//  - `check` is clean, and every score that was returned and not forgotten restores in full.
// One transaction in four is made to run again. Now and then it goes on from the crashed copy.
SimulationResult simulate(const Simulation& simulation);

}  // namespace tests
