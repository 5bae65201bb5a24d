#pragma once

#include <string>

#include "base/clock.h"
#include "base/device.h"
#include "base/log.h"
#include "fossil/disk/header.h"
#include "fossil/pin/disk_pin.h"
#include "fossil/space/space.h"
#include "venti/store.h"

namespace fossil {

struct FormatOptions {
  uint64_t size = 0;        // Of the whole device, our area included.
  uint64_t block_size = 0;  // Zero for the usual one, or what the archive needs.
  std::string name = "vfs";
  std::string owner = "adm";  // Of /active.
  uint64_t disk_id = 0;       // See Anchor.

  // If `venti` is set, the disk starts out as that archive.
  venti::Store* venti = nullptr;
  venti::Score archive{};
  venti::DiskDescription place{};
};

// Makes a file system, over whatever the device held. It writes only a few blocks, and the
// header last: a device on which it is interrupted is not a Fossil disk.
void format(base::Device& device, const base::Clock& clock, base::Log& log,
            const FormatOptions& options);

// What a root block holds, for a root directory with these two streams.
Entry make_top(Space& space, const Entry& content, const Entry& metadata, int64_t now_seconds);

}  // namespace fossil
