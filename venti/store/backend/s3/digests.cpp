#include "venti/store/backend/s3/digests.h"

#include <algorithm>

#include "venti/store/backend/s3/signature.h"

namespace venti::s3 {
namespace {

constexpr size_t kMostCachedDigests = 8 * base::kMiB / sizeof(DigestCache::Digest);
constexpr size_t kMostCachedSegments = 1024;

// For so long, a segment that was seen is taken to be there.
constexpr std::chrono::minutes kDigestLife{10};

DigestCache::Digest digest_of(const engine::BlockKey& key, base::ByteView bytes) {
  DigestCache::Digest digest{};
  std::ranges::transform(std::span(key.score.bytes).first(digest.size()), sha256_of(bytes),
                         digest.begin(), std::bit_xor());
  digest.back() ^= key.wire_type;
  return digest;
}

}  // namespace

base::Bytes digests_of(base::ByteView records) {
  base::Bytes bytes;
  while (const std::optional<engine::Record> record = engine::parse_record(records)) {
    const std::vector<engine::BlockHeader>& blocks = record->header().blocks;
    for (size_t number = 0; number < blocks.size(); ++number) {
      base::Writer(bytes).bytes(digest_of(blocks[number].key, record->block(number)));
    }
    records = records.subspan(record->header().record_size());
  }
  return bytes;
}

bool DigestCache::has(const Digests& digests, const BlockWrite& block) {
  return !digests.empty() &&
         std::ranges::binary_search(digests,
                                    digest_of({block.score, wire_type(block.type)}, block.bytes));
}

std::shared_ptr<const DigestCache::Digests> DigestCache::of(const Segment& segment) {
  const auto now = std::chrono::steady_clock::now();
  const base::Lock lock(mutex_);
  while (!oldest_first_.empty() &&
         (oldest_first_.front().end < now || digest_count_ > kMostCachedDigests ||
          oldest_first_.size() > kMostCachedSegments)) {
    digest_count_ -= oldest_first_.front().digests->size();
    oldest_first_.pop_front();
  }
  if (segment.size < kLeastBytesWithDigests || doubted_.contains(segment.name)) {
    return std::make_shared<const Digests>();
  }
  if (const auto found = std::ranges::find(oldest_first_, segment.name, &Cached::name);
      found != oldest_first_.end()) {
    return found->digests;
  }
  std::shared_ptr<const Digests> digests;
  {
    const base::Unlocked unlocked(mutex_);
    digests = std::make_shared<const Digests>(fetch(segment));
  }
  digest_count_ += digests->size();
  oldest_first_.push_back({segment.name, digests, now + kDigestLife});
  return digests;
}

// Damage to a digest only makes it match nothing, so they have no checksum.
DigestCache::Digests DigestCache::fetch(const Segment& segment) {
  const std::optional<Object> stored = bucket_.get(segment.name.digest_key(), std::nullopt);
  const std::optional<Object> last_byte =
      stored ? bucket_.get(segment.name.data_key(), Range{segment.size - 1, 1}) : std::nullopt;
  if (!last_byte || last_byte->bytes.empty()) {
    return {};
  }
  Digests digests(stored->bytes.size() / sizeof(Digest));
  for (size_t number = 0; number < digests.size(); ++number) {
    base::copy_bytes(base::ByteView(stored->bytes).subspan(number * sizeof(Digest), sizeof(Digest)),
                     digests[number]);
  }
  std::ranges::sort(digests);
  return digests;
}

// Emptying them needs no right to delete.
void DigestCache::doubt(const Segment& segment, bool may_write) {
  base::Lock lock(mutex_);
  const bool is_news = doubted_.insert(segment.name).second;
  lock.unlock();
  try {
    if (is_news && may_write && segment.size >= kLeastBytesWithDigests) {
      bucket_.put(segment.name.digest_key(), {});
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the damage itself is reported.
  }
}

}  // namespace venti::s3
