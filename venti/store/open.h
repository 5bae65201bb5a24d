#pragma once

#include <optional>
#include <string>

#include "venti/store/backend/s3/place.h"
#include "venti/store/own_store.h"

namespace venti {

// What is kept of buckets on this machine.
struct BucketMemory {
  // Holds a folder for each bucket's catalog. By default it is in the user's cache.
  std::optional<std::string> catalogs{};
  // Where this bucket was, for when neither its URL nor the variables say.
  s3::Service service{};
};

// The store in a folder or at s3://BUCKET/PREFIX, not yet opened. Unless read-only, a folder that
// is missing is made. The clock and the log must outlive the store.
std::unique_ptr<OwnStore> own_store_at(const std::string& place, const base::Clock& clock,
                                       base::Log& log, OwnStoreOptions options = {},
                                       const BucketMemory& memory = {});

// What --index-memory gave, or else $FOSSILFS_INDEX_MEMORY, or else the default. Throws `usage`.
uint64_t index_memory_bytes(const std::optional<std::string>& given = std::nullopt);

constexpr const char* kIndexMemoryHelp = "The most memory for a store's index (256M)";

}  // namespace venti
