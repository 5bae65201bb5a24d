#pragma once

#include "venti/local/folder.h"
#include "venti/reclaim/backing.h"

namespace venti {

// A store's files in a folder. A reclaim writes new ones beside them, as drafts; see
// venti/local/files.h. The clock and the log must outlive it.
std::unique_ptr<Backing> folder_backing(std::shared_ptr<local::Folder> folder,
                                        const base::Clock& clock, base::Log& log,
                                        LocalStoreOptions options);

}  // namespace venti
