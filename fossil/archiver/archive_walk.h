#pragma once

#include <functional>
#include <stop_token>
#include <vector>

#include "fossil/archiver/uploader.h"

namespace fossil {

struct ArchiveWalk {
  Address root;  // Of the epoch.
  // The directories in these slots of the root, and the top of each other one, are sent but also
  // stay on the disk: taking, listing and dropping snapshots then never needs Venti.
  const std::vector<uint32_t>& local_slots;
  // Whether Venti lacks a block that the disk points at.
  std::function<bool(const venti::BlockName&)> is_missing;
  std::stop_token stop;
};

// Sends every local block under an epoch's root block, and returns that block's score. Whatever
// points at Venti already is passed over, so the cost follows what has changed.
venti::Score archive_tree(Volume& volume, Uploader& uploader, const ArchiveWalk& walk);

}  // namespace fossil
