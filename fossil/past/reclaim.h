#pragma once

#include "fossil/system/file_system.h"
#include "venti/own/own_store.h"

namespace fossil {

// Reclaims in `store`, and keeps all that these file systems need, and every root that has not been
// forgotten or named in `unwanted_roots`. They must be all that use it. Fills in the first part of
// `request`.
venti::ReclaimReport reclaim_venti(venti::OwnStore& store, const std::vector<FileSystem*>& users,
                                   const std::set<venti::Score>& unwanted_roots,
                                   venti::ReclaimRequest request);

}  // namespace fossil
