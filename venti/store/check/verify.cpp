#include "venti/store/check/check.h"
#include "venti/store/check/scan.h"
#include "venti/store/engine/files.h"

namespace venti {

StoreReport verify_store(const StoreEngine& store, const CheckProgress& progress) {
  check::ScanTally tally;
  return check::scan_store(store.view(), tally, progress);
}

StoreReport verify_store(engine::Folder& folder, const CheckProgress& progress) {
  const std::unique_ptr<base::Device> data = folder.open(engine::kDataFile, base::Access::read);
  const std::unique_ptr<base::Device> index = engine::open_index_to_read(folder);
  const engine::LostList lost = engine::read_lost_list(folder);
  check::ScanTally tally;
  StoreReport report =
      check::scan_store({*index, index->size(), *data, data->size(), lost}, tally, progress);
  if (!folder.exists(engine::kIndexFile)) {
    report.index_faults += report.unindexed_blocks;
  }
  return report;
}

}  // namespace venti
