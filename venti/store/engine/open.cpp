#include <sys/stat.h>

#include <cerrno>
#include <filesystem>

#include "venti/store/engine/files.h"
#include "venti/store/engine/store_engine.h"

namespace venti {

std::unique_ptr<StoreEngine> open_local_store(engine::Folder& folder, const base::Clock& clock,
                                              base::Log& log, EngineOptions options) {
  const base::Access access = options.read_only ? base::Access::read : base::Access::create;
  std::unique_ptr<base::Device> data = folder.open(engine::kDataFile, access);
  engine::LostList lost = engine::read_lost_list(folder);
  if (lost.is_damaged) {
    log.warning(folder.path_of(engine::kLostFile) + " is damaged; run 'venti check --repair'");
  }
  std::unique_ptr<base::Device> index;
  if (options.read_only) {
    index = engine::open_index_to_read(folder);
  } else {
    engine::resolve_drafts(folder);
    index = folder.open(engine::kIndexFile, base::Access::create_derived);
  }
  return std::make_unique<StoreEngine>(std::move(data), std::move(index), clock, log, options,
                                       EngineParts{std::move(lost), {&folder, !options.read_only}});
}

}  // namespace venti
