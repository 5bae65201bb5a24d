#include "venti/check/check.h"
#include "venti/check/scan.h"
#include "venti/local/files.h"

namespace venti {

StoreReport verify_store(const LocalStore& store, const CheckProgress& progress) {
  check::ScanTally tally;
  return check::scan_store(store.view(), tally, progress);
}

StoreReport verify_store(local::Folder& folder, const CheckProgress& progress) {
  const std::unique_ptr<base::Device> data = folder.open(local::kDataFile, base::Access::read);
  const std::unique_ptr<base::Device> index = local::open_index_to_read(folder);
  const local::LostList lost = local::read_lost_list(folder);
  check::ScanTally tally;
  StoreReport report =
      check::scan_store({*index, index->size(), *data, data->size(), lost}, tally, progress);
  if (!folder.exists(local::kIndexFile)) {
    report.index_faults += report.unindexed_blocks;
  }
  return report;
}

}  // namespace venti
