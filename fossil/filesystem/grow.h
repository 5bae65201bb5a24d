#pragma once

#include "base/device.h"
#include "base/log.h"
#include "base/progress.h"

namespace fossil {

// Makes `larger`, which is empty, a disk of `size` bytes with all that `disk` holds, at the same
// addresses and with the same checksums. It is to take that disk's place, and its id. Of `disk` it
// changes only what recovery from a crash would.
void copy_to_larger_disk(base::Device& disk, base::Device& larger, uint64_t size, base::Log& log,
                         base::Progress& progress);

}  // namespace fossil
