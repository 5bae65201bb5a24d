#pragma once

#include <vector>

#include "fossil/filesystem/file_system.h"
#include "venti/store/own_store.h"

namespace fossil {

// Reclaims in `store`, after bringing the pins of these file systems up to date. That lets more go,
// and is not needed for safety.
venti::ReclaimReport reclaim_venti(venti::OwnStore& store, const std::vector<FileSystem*>& users,
                                   venti::ReclaimRequest request);

}  // namespace fossil
