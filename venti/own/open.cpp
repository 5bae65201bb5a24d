#include "venti/own/open.h"

#include "venti/own/folder_backing.h"
#include "venti/s3/bucket_backing.h"
#include "venti/s3/s3_bucket.h"

namespace venti {

std::unique_ptr<OwnStore> own_store_at(const std::string& place, const base::Clock& clock,
                                       base::Log& log, OwnStoreOptions options) {
  if (s3::is_url(place)) {
    std::shared_ptr<s3::Bucket> bucket = s3::open_bucket(s3::Place::of(place), log);
    return std::make_unique<OwnStore>(
        s3::bucket_backing(std::move(bucket), clock, log,
                           {.read_only = options.read_only, .is_for_a_disk = options.has_holds}),
        options);
  }
  if (!options.read_only) {
    local::make_host_folder(place);
  }
  return std::make_unique<OwnStore>(folder_backing(local::host_folder(place), clock, log, options),
                                    options);
}

}  // namespace venti
