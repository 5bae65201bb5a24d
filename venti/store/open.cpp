#include "venti/store/open.h"

#include <filesystem>

#include "base/host.h"
#include "base/host_file.h"
#include "base/text.h"
#include "venti/store/backend/folder_backend.h"
#include "venti/store/backend/s3/bucket_backend.h"
#include "venti/store/backend/s3/s3_bucket.h"

namespace venti {
namespace {

constexpr uint64_t kLeastIndexBytes = 4 * base::kMiB;

// systemd sets the first.
std::optional<std::string> users_catalogs() {
  if (std::optional<std::string> folder = base::environment_variable("CACHE_DIRECTORY")) {
    return folder;
  }
  if (const auto cache = base::environment_variable("XDG_CACHE_HOME")) {
    return *cache + "/fossilfs";
  }
  const std::optional<std::string> home = base::environment_variable("HOME");
  return home ? std::optional(*home + "/.cache/fossilfs") : std::nullopt;
}

void make_folders(const std::filesystem::path& path) {
  std::error_code ignored;
  if (path.has_parent_path() && !std::filesystem::exists(path, ignored)) {
    make_folders(path.parent_path());
    engine::make_host_folder(path);
    base::take_owner_from(path.parent_path(), path);
  }
}

// Null if there is nowhere to keep it.
std::shared_ptr<engine::Folder> catalog_folder(const s3::Place& place, const BucketMemory& memory,
                                               base::Log& log) {
  const std::optional<std::string> all = memory.catalogs ? memory.catalogs : users_catalogs();
  if (!all) {
    return nullptr;
  }
  const std::string id = Score::of(base::bytes_of(place.url + "/" + place.prefix)).hex();
  const std::string path = fmt::format("{}/{}-{}", *all, place.bucket, id.substr(0, 16));
  try {
    make_folders(std::filesystem::absolute(path));
    return engine::host_folder(path);
  } catch (const base::Error& error) {
    log.info(fmt::format("the bucket's index is fetched anew: {}", error.what()));
    return nullptr;
  }
}

}  // namespace

uint64_t index_memory_bytes(const std::optional<std::string>& given) {
  const auto text = given ? given : base::environment_variable("FOSSILFS_INDEX_MEMORY");
  const uint64_t bytes = text ? base::parse_size(*text) : engine::kDefaultIndexBytes;
  if (bytes < kLeastIndexBytes) {
    base::fail(base::ErrorKind::usage, "the index needs at least 4M of memory");
  }
  return bytes;
}

std::unique_ptr<OwnStore> own_store_at(const std::string& place, const base::Clock& clock,
                                       base::Log& log, OwnStoreOptions options,
                                       const BucketMemory& memory) {
  options.has_thread = true;
  options.index_memory_bytes =
      options.index_memory_bytes ? options.index_memory_bytes : index_memory_bytes();
  if (s3::is_url(place)) {
    const s3::Place found = s3::Place::of(place, memory.service);
    const s3::BucketOptions for_bucket{.engine = options,
                                       .is_for_a_disk = options.has_keep_lists,
                                       .catalog = catalog_folder(found, memory, log)};
    return std::make_unique<OwnStore>(
        s3::bucket_backend(s3::open_bucket(found, log), clock, log, for_bucket), log, options);
  }
  if (!options.read_only) {
    engine::make_host_folder(place);
  }
  return std::make_unique<OwnStore>(folder_backend(engine::host_folder(place), clock, log, options),
                                    log, options);
}

}  // namespace venti
