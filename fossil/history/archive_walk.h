#pragma once

#include <stop_token>
#include <vector>

#include "fossil/history/uploader.h"

namespace fossil {

// Sends every local block under an epoch's root block, and returns that block's score. Whatever
// points at Venti already is passed over, so the cost follows what has changed.
//
// The directories in `local_slots` of the root, and the top of each other one, are sent but also
// stay on the disk: taking, listing and dropping snapshots then never needs Venti.
venti::Score archive_tree(Volume& volume, Uploader& uploader, Address root,
                          const std::vector<uint32_t>& local_slots, const std::stop_token& stop);

}  // namespace fossil
