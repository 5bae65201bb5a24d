#pragma once

#include <string>
#include <vector>

#include "base/clock.h"
#include "base/device.h"
#include "base/log.h"
#include "fossil/pin/venti_needs.h"

// Using disks that plan9port's fossil has written.

namespace fossil {

enum class DiskState {
  ours,
  foreign,    // It has never had our area, or its adoption was interrupted.
  disturbed,  // It has our area, but something else has written to it since.
  doubtful,   // It has no anchor, yet something lies behind its end.
};

// Changes nothing. Throws if it is no Fossil disk, or is one of ours that cannot be opened.
DiskState examine(base::Device& device);

// Of any Fossil disk, as recovery would leave it. Changes nothing.
VentiNeeds peek_at_venti_needs(base::Device& device);

// Whether the device is, or could be made, large enough to have our area behind its end.
bool make_room_for_area(base::Device& device);

// Gives the disk our area, taking its blocks as they are. After an interruption it is `foreign` or
// as it was, and nothing is lost. `venti` may be null.
void adopt(base::Device& device, venti::Store* venti, const base::Clock& clock, base::Log& log,
           uint64_t disk_id);

}  // namespace fossil
