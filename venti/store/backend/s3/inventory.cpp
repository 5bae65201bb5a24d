#include "venti/store/backend/s3/inventory.h"

#include <map>
#include <utility>

#include "base/worker_pool.h"
#include "venti/store/backend/s3/digests.h"

namespace venti::s3 {
namespace {

constexpr size_t kIndexesInMemory = 128;

void remove_all(Bucket& bucket, const std::vector<SegmentName>& names,
                const std::map<SegmentName, uint64_t>& sizes) {
  base::WorkerPool(kSmallRequestsAtOnce).run_each(names.size(), [&](size_t number) {
    if (sizes.contains(names[number]) && sizes.at(names[number]) >= kLeastBytesWithDigests) {
      bucket.remove(names[number].digest_key());
    }
    bucket.remove(names[number].index_key());
    bucket.remove(names[number].data_key());
  });
}

SegmentIndex fetch_index(const IndexLoading& loading, const SegmentName& name) {
  Bucket& bucket = loading.bucket;
  const std::optional<Object> stored = bucket.get(name.index_key(), std::nullopt);
  if (std::optional<SegmentIndex> index =
          stored ? SegmentIndex::decode(stored->bytes) : std::nullopt) {
    return std::move(*index);
  }
  const std::optional<Object> records = bucket.get(name.data_key(), std::nullopt);
  if (!records) {
    if (!stored) {
      base::fail(base::ErrorKind::unavailable, "{}/{} was listed, and cannot be fetched",
                 bucket.name(), name.data_key());
    }
    loading.log.error(fmt::format("{}/{} is lost", bucket.name(), name.data_key()));
    return {};
  }
  // One that is missing is what any interrupted upload leaves.
  loading.log.write(stored ? base::Level::warning : base::Level::info,
                    fmt::format("{}/{} is {}; made it again from the records", bucket.name(),
                                name.index_key(), stored ? "damaged" : "missing"));
  SegmentIndex index = SegmentIndex::of(records->bytes);
  try {
    if (loading.mends) {
      bucket.put(name.index_key(), index.encode());
    }
  } catch (const base::Error& error) {
    loading.log.warning(error.what());
  }
  return index;
}

// Those that count. The others are added to `obsolete`.
std::vector<SegmentName> newest_versions(const std::map<SegmentName, bool>& is_empty,
                                         const State& state, std::vector<SegmentName>& obsolete) {
  std::vector<SegmentName> newest;
  for (const auto& [name, empty] : is_empty) {
    const bool has_older = !newest.empty() && newest.back().is_version_of(name);
    // One with no older version is the only copy of what it holds, whatever the state says.
    if (has_older && !state.revisions.contains(name.revision)) {
      // A later one may be another writer's, and about to be committed.
      if (name.revision <= state.number) {
        obsolete.push_back(name);
      }
    } else if (has_older) {
      obsolete.push_back(std::exchange(newest.back(), name));
    } else {
      newest.push_back(name);
    }
  }
  return newest;
}

}  // namespace

Inventory Inventory::take(Bucket& bucket, const State& state, std::optional<SegmentName> after) {
  const std::string start =
      after ? SegmentName{after->state, after->sequence, UINT32_MAX}.text() : "";
  Inventory inventory;
  inventory.last_stable_key = after ? std::string(kDataFolder) + start : "";
  std::map<SegmentName, bool> is_empty;
  std::vector<Listed> listed;
  for (const std::string_view folder : {kIndexFolder, kDataFolder}) {
    listed = bucket.list(std::string(folder), after ? std::string(folder) + start : "");
    for (const Listed& object : listed) {
      if (const auto name = SegmentName::parse(object.key.substr(folder.size()))) {
        is_empty[*name] = object.size == 0 && name->revision != 0;
        if (folder == kDataFolder) {
          inventory.sizes[*name] = object.size;
        }
      }
    }
  }
  std::ranges::copy(std::span(listed).last(std::min(listed.size(), kRecentKeys)),
                    std::back_inserter(inventory.recent));
  if (listed.size() > kRecentKeys) {
    inventory.last_stable_key = listed[listed.size() - kRecentKeys - 1].key;
  }
  const std::vector<SegmentName> newest = newest_versions(is_empty, state, inventory.obsolete);
  for (const SegmentName& name : newest) {
    (is_empty.at(name) ? inventory.emptied : inventory.current).push_back(name);
  }
  return inventory;
}

void Inventory::add_obsolete(const Segment& segment) {
  obsolete.push_back(segment.name);
  sizes[segment.name] = segment.size;
}

void Inventory::remove_waste(Bucket& bucket) const {
  remove_all(bucket, obsolete, sizes);
  base::WorkerPool(kSmallRequestsAtOnce).run_each(emptied.size(), [&](size_t number) {
    bucket.remove(emptied[number].data_key());
  });
}

void IndexLoading::load(std::span<const SegmentName> names, std::vector<Segment>& segments,
                        base::Device& index) const {
  base::WorkerPool workers(kSmallRequestsAtOnce);
  for (size_t first = 0; first < names.size(); first += kIndexesInMemory) {
    std::vector<SegmentIndex> indexes(std::min(kIndexesInMemory, names.size() - first));
    workers.run_each(indexes.size(), [&](size_t number) {
      indexes[number] = fetch_index(*this, names[first + number]);
    });
    for (size_t number = 0; number < indexes.size(); ++number) {
      const uint64_t offset = segments.empty() ? 0 : segments.back().end();
      append_entries(index, std::move(indexes[number].entries), offset);
      if (indexes[number].data_size > 0) {
        segments.push_back({names[first + number], offset, indexes[number].data_size});
      }
    }
  }
}

void append_entries(base::Device& index, engine::IndexEntries entries, uint64_t offset) {
  for (engine::IndexEntry& entry : entries) {
    entry.offset += offset;
  }
  index.write(index.size(), engine::encode_entries(entries));
}

}  // namespace venti::s3
