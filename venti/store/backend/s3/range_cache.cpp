#include "venti/store/backend/s3/range_cache.h"

#include <algorithm>

namespace venti::s3 {
namespace {

// Less would hardly be quicker to fetch.
constexpr uint64_t kChunkBytes = 128 * base::kKiB;
constexpr uint64_t kLongestRunChunks = 32;

}  // namespace

void RangeCache::read(const Segment& segment, uint64_t offset, base::MutableByteView bytes,
                      base::Wait wait) {
  while (!bytes.empty()) {
    const uint64_t skip = offset % kChunkBytes;
    const uint64_t needed = base::divide_up(skip + bytes.size(), kChunkBytes);
    const Chunk chunk = chunk_at(segment, offset / kChunkBytes, needed, wait);
    const size_t count = std::min(bytes.size(), kChunkBytes - skip);
    base::copy_bytes(base::ByteView(chunk.get()).subspan(skip, count), bytes);
    bytes = bytes.subspan(count);
    offset += count;
  }
}

RangeCache::Chunk RangeCache::chunk_at(const Segment& segment, uint64_t number, uint64_t needed,
                                       base::Wait wait) {
  base::Lock lock(mutex_);
  const auto found = chunks_.find({segment.name, number});
  const bool is_there =
      found != chunks_.end() &&
      found->second.chunk.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  if (!is_there && wait == base::Wait::no) {
    throw base::WouldWait();
  }
  if (found != chunks_.end()) {
    oldest_first_.splice(oldest_first_.end(), oldest_first_, found->second.recency);
    return found->second.chunk;
  }
  std::vector<std::promise<base::Bytes>> run(run_length(segment, number, needed));
  for (size_t index = 0; index < run.size(); ++index) {
    const Key key{segment.name, number + index};
    chunks_[key] = {run[index].get_future(), oldest_first_.insert(oldest_first_.end(), key)};
  }
  Chunk first = chunks_.at({segment.name, number}).chunk;
  while (chunks_.size() * kChunkBytes > limit_bytes_) {
    forget(oldest_first_.front());
  }
  lock.unlock();
  fetch(segment, number, run);
  return first;
}

// As many chunks as are cached just before `first`, and up to the next that is.
uint64_t RangeCache::run_length(const Segment& segment, uint64_t first, uint64_t needed) const {
  uint64_t behind = 0;
  while (behind < std::min(first, kLongestRunChunks) &&
         chunks_.contains({segment.name, first - behind - 1})) {
    ++behind;
  }
  const uint64_t left = base::divide_up(segment.size, kChunkBytes) - first;
  const uint64_t most = std::min({std::max(behind, needed), kLongestRunChunks, left});
  uint64_t length = 1;
  while (length < most && !chunks_.contains({segment.name, first + length})) {
    ++length;
  }
  return length;
}

void RangeCache::fetch(const Segment& segment, uint64_t first,
                       std::span<std::promise<base::Bytes>> chunks) {
  const uint64_t offset = first * kChunkBytes;
  const uint64_t size = std::min(chunks.size() * kChunkBytes, segment.size - offset);
  std::optional<Object> object;
  base::Error failure(
      base::ErrorKind::damaged,
      fmt::format("{}/{} is missing or cut short", bucket_.name(), segment.name.data_key()));
  try {
    object = bucket_.get(segment.name.data_key(), Range{offset, size});
  } catch (const base::Error& error) {
    failure = base::Error(base::ErrorKind::unavailable, error.what());
  }
  for (size_t index = 0; index < chunks.size(); ++index) {
    const uint64_t start = index * kChunkBytes;
    const uint64_t end = std::min(start + kChunkBytes, size);
    if (object && end <= object->bytes.size()) {
      chunks[index].set_value(
          base::to_bytes(base::ByteView(object->bytes).first(end).subspan(start)));
    } else {
      const base::Lock lock(mutex_);
      forget({segment.name, first + index});
      chunks[index].set_exception(std::make_exception_ptr(failure));
    }
  }
}

void RangeCache::forget(const Key& key) {
  if (const auto found = chunks_.find(key); found != chunks_.end()) {
    oldest_first_.erase(found->second.recency);
    chunks_.erase(found);
  }
}

}  // namespace venti::s3
