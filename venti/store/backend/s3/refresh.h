#pragma once

#include "venti/store/backend/s3/catalog.h"
#include "venti/store/backend/s3/inventory.h"

namespace venti::s3 {

// A catalog, brought up to date with a bucket as of one state.
struct Refreshed {
  Catalog::Contents contents;
  Inventory inventory;
  bool is_whole_inventory;  // Or else it has only the last segments.
  bool has_changed;
};

// `index` is the catalog's, and has the entries of `known`. Only a rewrite changes old segments, so
// without one it lists just the last few. It fetches the entries of those that it did not know.
Refreshed refresh(const IndexLoading& loading, const State& state, Catalog& catalog,
                  Catalog::Contents known, base::Device& index);

}  // namespace venti::s3
