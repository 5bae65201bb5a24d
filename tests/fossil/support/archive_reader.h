#pragma once

#include "tests/fossil/support/listing.h"
#include "venti/store.h"

namespace tests {

// Reads one of Fossil's archives from the store alone, sharing none of the server's code for trees.
// Throws if a block is missing, is not zero-truncated, or has a local flag.
Listing read_archive(venti::Store& store, const venti::Score& root_score);

}  // namespace tests
