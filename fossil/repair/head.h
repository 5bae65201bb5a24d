#pragma once

#include "fossil/repair/repair.h"

namespace fossil {

// The steps of a repair that come before the disk can be opened at all. Each can be run again.

// The header from an anchor's copy of it, or the anchors from the header.
Anchor mend_header_and_anchors(base::Device& device, RepairReport& report);

// Throws if the damage is more likely the work of plan9port's fossil, which keeps no checksums.
void refuse_if_used_elsewhere(base::Device& device, const Anchor& anchor);

// A lost part of the checksum table can only be made anew from the blocks as they are.
void mend_checksum_table(base::Device& device, const Layout& layout, RepairReport& report);

}  // namespace fossil
