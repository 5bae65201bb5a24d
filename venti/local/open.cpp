#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "venti/local/files.h"
#include "venti/local/local_store.h"

namespace venti {

std::unique_ptr<LocalStore> open_local_store(local::Folder& folder, const base::Clock& clock,
                                             base::Log& log, LocalStoreOptions options) {
  const base::Access access = options.read_only ? base::Access::read : base::Access::create;
  std::unique_ptr<base::Device> data = folder.open(local::kDataFile, access);
  local::LostList lost = local::read_lost_list(folder);
  if (lost.is_damaged) {
    log.warning(folder.path_of(local::kLostFile) + " is damaged; run 'venti check --repair'");
  }
  std::unique_ptr<base::Device> index;
  if (options.read_only) {
    index = local::open_index_to_read(folder);
  } else {
    local::settle_drafts(folder);
    index = folder.open(local::kIndexFile, base::Access::create_derived);
  }
  return std::make_unique<LocalStore>(std::move(data), std::move(index), clock, log, options,
                                      std::move(lost));
}

}  // namespace venti
