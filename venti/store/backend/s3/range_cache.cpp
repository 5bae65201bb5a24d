#include "venti/store/backend/s3/range_cache.h"

#include <algorithm>

namespace venti::s3 {
namespace {

// If `least_count` of the chunks that were read last lie that near, so many are fetched at once.
struct Reach {
  uint64_t distance;
  ptrdiff_t least_count;
  uint64_t chunks;
};

constexpr std::array<Reach, 3> kReaches{{{256, 56, 128}, {64, 12, 32}, {2, 1, 4}}};

uint64_t place_of(const Segment& segment, uint64_t number) {
  return segment.offset / RangeCache::kChunkBytes + number + 1;
}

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
  const uint64_t place = place_of(segment, number);
  base::Lock lock(mutex_);
  const auto found = chunks_.find({segment.name, number});
  const bool is_there =
      found != chunks_.end() &&
      found->second.chunk.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
  if (!is_there && wait == base::Wait::no) {
    throw base::WouldWait();
  }
  if (found != chunks_.end()) {
    note_read(place);
    oldest_first_.splice(oldest_first_.end(), oldest_first_, found->second.recency);
    return found->second.chunk;
  }
  const auto [first, end] = run_for(segment, number, needed);
  note_read(place);
  std::vector<std::promise<base::Bytes>> run(end - first);
  for (size_t index = 0; index < run.size(); ++index) {
    const Key key{segment.name, first + index};
    if (!chunks_.contains(key)) {
      chunks_[key] = {run[index].get_future(), oldest_first_.insert(oldest_first_.end(), key)};
    }
  }
  Chunk wanted = chunks_.at({segment.name, number}).chunk;
  while (chunks_.size() * kChunkBytes > limit_bytes_) {
    forget(oldest_first_.front());
  }
  lock.unlock();
  fetch(segment, first, run);
  return wanted;
}

void RangeCache::note_read(uint64_t place) {
  if (std::ranges::find(read_places_, place) == read_places_.end()) {
    read_places_[read_count_++ % read_places_.size()] = place;
  }
}

// Not by order, since readers work side by side, and a pointer block lies behind its leaves.
uint64_t RangeCache::reach_around(uint64_t place) const {
  for (const Reach& reach : kReaches) {
    const auto is_near = [&](uint64_t other) {
      return other != 0 && other != place &&
             std::max(other, place) - std::min(other, place) <= reach.distance;
    };
    if (std::ranges::count_if(read_places_, is_near) >= reach.least_count &&
        4 * reach.chunks * kChunkBytes <= limit_bytes_) {
      return reach.chunks;
    }
  }
  return 1;
}

// An aligned run around the chunk, without what is cached at its ends.
std::pair<uint64_t, uint64_t> RangeCache::run_for(const Segment& segment, uint64_t number,
                                                  uint64_t needed) const {
  const uint64_t reach = reach_around(place_of(segment, number));
  uint64_t first = number / reach * reach;
  uint64_t end = std::min(std::max(first + reach, number + std::min(needed, kReaches[1].chunks)),
                          base::divide_up(segment.size, kChunkBytes));
  while (chunks_.contains({segment.name, first})) {
    ++first;
  }
  while (chunks_.contains({segment.name, end - 1})) {
    --end;
  }
  return {first, end};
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
