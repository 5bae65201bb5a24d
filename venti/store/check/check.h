#pragma once

#include "venti/store/check/report.h"
#include "venti/store/engine/store_engine.h"

// Verifying and repairing a local store; doc/store-format.md describes the files involved.
namespace venti {

// Verifies every block that is in the store's data file by now. It changes nothing and holds no
// lock, so the store can go on serving.
StoreReport verify_store(const StoreEngine& store, const CheckProgress& progress = nullptr);

// The same for a store that is not open, or is open in another process.
StoreReport verify_store(engine::Folder& folder, const CheckProgress& progress = nullptr);

struct RepairResult {
  StoreReport report;  // Of the store as it was.
  bool changed_files = false;
  std::string set_aside_path{};  // Of the damaged bytes, if there were any.
  std::string old_data_path{};   // Of the old data file, if it had unreadable sectors.
};

// Leaves a sound store with every block that verifies, and lists the others as lost. If it is
// interrupted, the store is the old one or the new one. Throws `busy` if a server has the store,
// and `no_space` before it writes anything.
RepairResult repair_store(engine::Folder& folder, const CheckProgress& progress = nullptr);

}  // namespace venti
