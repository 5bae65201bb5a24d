#pragma once

#include "base/clock.h"
#include "base/log.h"
#include "venti/store/own_store.h"

namespace fossil {

// The last archive of the store's own disk, or of its only one. It logs whose that is, and warns if
// that disk had begun a later one. Otherwise it throws, and lists the candidates.
venti::Score latest_archive(venti::OwnStore& store, bool is_embedded, const base::Clock& clock,
                            base::Log& log);

}  // namespace fossil
