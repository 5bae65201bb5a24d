#pragma once

#include "venti/store/reclaim/reclaim.h"

namespace venti {

// Throws, with the cure, unless the store's roots and pins tell all that is needed.
void require_known_needs(Store& store, const RootList& list, const ReclaimRequest& request);

// Whether `request` lets go of that root, of which half the score may be all that is known.
bool is_unwanted(const Score& root, const ReclaimRequest& request);

// As far as its pin can be read.
std::optional<DiskDescription> description_of(Store& store, const StoredDisk& disk);

}  // namespace venti
