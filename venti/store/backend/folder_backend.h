#pragma once

#include "venti/store/backend/backend.h"
#include "venti/store/engine/folder.h"

namespace venti {

// A store's files in a folder. A reclaim writes new ones beside them, as drafts; see
// venti/store/engine/files.h. The clock and the log must outlive it.
std::unique_ptr<Backend> folder_backend(std::shared_ptr<engine::Folder> folder,
                                        const base::Clock& clock, base::Log& log,
                                        EngineOptions options);

}  // namespace venti
