#include "venti/store/backend/s3/refresh.h"

#include "venti/store/engine/files.h"

namespace venti::s3 {
namespace {

// Most buckets have none, and a listing says so in one request.
base::Bytes fetch_lost_list(Bucket& bucket) {
  if (std::ranges::count(bucket.list(engine::kLostFile, ""), engine::kLostFile, &Listed::key) ==
      0) {
    return {};
  }
  std::optional<Object> lost = bucket.get(engine::kLostFile, std::nullopt);
  if (!lost) {
    base::fail(base::ErrorKind::unavailable, "{}/{} was listed, and cannot be fetched",
               bucket.name(), engine::kLostFile);
  }
  // An empty one is damaged, which is not the same as none.
  lost->bytes.resize(std::max<size_t>(lost->bytes.size(), 1));
  return std::move(lost->bytes);
}

// It does not if the bucket has been put back to an earlier time, and then written by another
// machine.
bool bears_out(const Inventory& inventory, std::span<const Segment> known, bool is_rewritten) {
  return std::ranges::all_of(known, [&](const Segment& segment) {
    const auto listed = inventory.sizes.find(segment.name);
    return listed != inventory.sizes.end()
               ? listed->second == segment.size
               : is_rewritten || std::ranges::binary_search(inventory.current, segment.name);
  });
}

}  // namespace

Refreshed refresh(const IndexLoading& loading, const State& state, Catalog& catalog,
                  Catalog::Contents known, base::Device& index) {
  std::vector<Segment>& segments = known.segments;
  const bool is_rewritten = known.state.number == 0 || known.state.revisions != state.revisions;
  const size_t stable = is_rewritten ? 0 : segments.size() - std::min(segments.size(), kRecentKeys);
  Inventory inventory = Inventory::take(
      loading.bucket, state, stable > 0 ? std::optional(segments[stable - 1].name) : std::nullopt);
  if (!bears_out(inventory, std::span(segments).subspan(stable), is_rewritten)) {
    loading.log.warning(
        fmt::format("{} lacks segments that it has had; see 'fossilfs check --read-data'",
                    loading.bucket.name()));
    catalog.clear();
    return refresh(loading, state, catalog, {}, index);
  }

  const auto first_new = std::ranges::mismatch(std::span(segments).subspan(stable),
                                               inventory.current, {}, &Segment::name)
                             .in2;
  const size_t kept = stable + (first_new - inventory.current.begin());
  const bool has_changed =
      is_rewritten || kept < segments.size() || first_new != inventory.current.end();
  segments.resize(kept);
  catalog.keep_before(segments.empty() ? 0 : segments.back().end(), index);
  loading.load({first_new, inventory.current.end()}, segments, index);
  if (is_rewritten) {
    known.lost = fetch_lost_list(loading.bucket);
  }
  known.state = state;
  return {std::move(known), std::move(inventory), stable == 0, has_changed};
}

}  // namespace venti::s3
