#pragma once

#include <cstdint>

#include "base/device.h"
#include "fossil/disk/layout.h"

namespace fossil {

// The head of our area: its version and shape, and where the journal starts. The disk holds two
// copies, so that neither a torn write nor one bad sector loses it.
struct Anchor {
  Layout layout;
  uint64_t disk_id;       // Random, so that no other disk's journal records pass for this one's.
  uint64_t sequence = 1;  // Of the first journal record that is not yet in place.

  // The copy to overwrite first, being the older or the broken one.
  uint32_t spare_copy = 0;

  // Reads the header and the anchor. Errors name the device.
  static Anchor read(base::Device& device);

  void write_copy(base::Device& device, uint32_t copy) const;
};

}  // namespace fossil
