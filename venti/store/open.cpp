#include "venti/store/open.h"

#include "venti/store/backend/folder_backend.h"
#include "venti/store/backend/s3/bucket_backend.h"
#include "venti/store/backend/s3/s3_bucket.h"

namespace venti {

std::unique_ptr<OwnStore> own_store_at(const std::string& place, const base::Clock& clock,
                                       base::Log& log, OwnStoreOptions options) {
  if (s3::is_url(place)) {
    std::shared_ptr<s3::Bucket> bucket = s3::open_bucket(s3::Place::of(place), log);
    return std::make_unique<OwnStore>(s3::bucket_backend(std::move(bucket), clock, log,
                                                         {.read_only = options.read_only,
                                                          .is_for_a_disk = options.has_keep_lists}),
                                      options);
  }
  if (!options.read_only) {
    engine::make_host_folder(place);
  }
  return std::make_unique<OwnStore>(folder_backend(engine::host_folder(place), clock, log, options),
                                    options);
}

}  // namespace venti
