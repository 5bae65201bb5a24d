#pragma once

#include <string>

#include "venti/store/own_store.h"

namespace venti {

// The store in a folder or at s3://BUCKET/PREFIX, not yet opened. Unless read-only, a folder that
// is missing is made. The clock and the log must outlive the store.
std::unique_ptr<OwnStore> own_store_at(const std::string& place, const base::Clock& clock,
                                       base::Log& log, OwnStoreOptions options = {});

}  // namespace venti
