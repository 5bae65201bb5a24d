#include "venti/store/backend/s3/segmented_file.h"

#include <map>
#include <ranges>
#include <utility>

#include "venti/block_type.h"

namespace venti::s3 {
namespace {

bool has_a_root(base::ByteView records) {
  return std::ranges::count(SegmentIndex::of(records).entries, wire_type(BlockType::root),
                            &engine::IndexEntry::wire_type) > 0;
}

// Any other kind of failure would be taken for that of a disk.
void as_outage(const std::function<void()>& request) {
  try {
    request();
  } catch (const base::Error& error) {
    throw base::Error(base::ErrorKind::unavailable, error.what());
  }
}

}  // namespace

SegmentedFile::SegmentedFile(Bucket& bucket, std::vector<Segment> segments, uint32_t state,
                             SegmentedFileOptions options, std::function<void()> confirm)
    : bucket_(bucket),
      segment_bytes_(options.segment_bytes),
      confirm_(std::move(confirm)),
      cache_(bucket, options.cache_bytes),
      segments_(std::move(segments)),
      next_name_{state} {}

uint64_t SegmentedFile::size() const {
  const base::Lock lock(mutex_);
  return sealed_size() + gathering_.size();
}

void SegmentedFile::resize(uint64_t /*size*/) {
  base::fail(base::ErrorKind::unsupported, "{} can only be appended to", name());
}

void SegmentedFile::write_parts(uint64_t offset, std::span<const base::ByteView> parts) {
  uint64_t added = 0;
  for (const base::ByteView part : parts) {
    added += part.size();
  }
  const base::Lock lock(mutex_);
  base::invariant(offset == sealed_size() + gathering_.size(), "a bucket is only appended to");
  if (gathering_.size() + added > segment_bytes_) {
    make_way();
    seal();
    gathering_ = uploads_.take_buffer();
  }
  gathering_.reserve(segment_bytes_);
  for (const base::ByteView part : parts) {
    base::Writer(gathering_).bytes(part);
    gathers_a_root_ = gathers_a_root_ || has_a_root(part);
  }
}

void SegmentedFile::barrier() {
  base::Lock lock(mutex_);
  make_way();
  seal();
  lock.unlock();
  uploads_.await_those_added();
}

// Returns once what is gathering may be sealed. That bounds the segments in memory, also while
// syncs fail.
void SegmentedFile::make_way() {
  for (std::optional<std::pair<SegmentName, bool>> cleared;
       cleared != std::pair(next_name_, gathers_a_root_);) {
    cleared = {next_name_, gathers_a_root_};
    const base::Unlocked unlocked(mutex_);
    if (cleared->second) {
      uploads_.await_those_added();
      as_outage(confirm_);
    } else {
      uploads_.await_room();
    }
  }
}

void SegmentedFile::seal() {
  if (!gathering_.empty()) {
    segments_.push_back({next_name_, sealed_size(), gathering_.size()});
    uploads_.add(next_name_, std::exchange(gathering_, {}));
    ++next_name_.sequence;
    gathers_a_root_ = false;
  }
}

std::optional<Segment> SegmentedFile::segment_at(uint64_t offset) const {
  const base::Lock lock(mutex_);
  const auto found = std::ranges::upper_bound(segments_, offset, {}, &Segment::end);
  return found != segments_.end() ? std::optional(*found) : std::nullopt;
}

uint64_t SegmentedFile::end_of_piece(uint64_t offset) const {
  const std::optional<Segment> segment = segment_at(offset);
  return segment ? segment->end() : UINT64_MAX;
}

void SegmentedFile::read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) {
  read_all(offset, parts, base::Wait::yes);
}

bool SegmentedFile::try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) {
  try {
    read_all(offset, parts, base::Wait::no);
    return true;
  } catch (const base::WouldWait&) {
    return false;
  }
}

void SegmentedFile::read_all(uint64_t offset, std::span<const base::MutableByteView> parts,
                             base::Wait wait) {
  for (base::MutableByteView part : parts) {
    while (!part.empty()) {
      const size_t count = read_some(offset, part, wait);
      part = part.subspan(count);
      offset += count;
    }
  }
}

size_t SegmentedFile::read_some(uint64_t offset, base::MutableByteView bytes, base::Wait wait) {
  if (const base::Lock lock(mutex_); offset >= sealed_size()) {
    if (offset + bytes.size() > sealed_size() + gathering_.size()) {
      base::fail(base::ErrorKind::damaged, "{} ends before byte {}", name(), offset + bytes.size());
    }
    base::copy_bytes(base::ByteView(gathering_).subspan(offset - sealed_size(), bytes.size()),
                     bytes);
    return bytes.size();
  }
  const Segment segment = segment_at(offset).value();
  bytes = bytes.first(std::min<uint64_t>(bytes.size(), segment.end() - offset));
  if (uploads_.read(segment.name, offset - segment.offset, bytes)) {
    return bytes.size();
  }
  const std::optional<base::Error> damage =
      base::catch_damage([&] { cache_.read(segment, offset - segment.offset, bytes, wait); });
  if (!damage) {
    return bytes.size();
  }
  // It may just have been merged, by this writer or by one that has taken over.
  if (segment_at(offset) != segment) {
    return 0;
  }
  if (wait == base::Wait::no) {
    throw base::WouldWait();
  }
  if (confirm_) {
    as_outage(confirm_);
  }
  throw base::Error(*damage);
}

void SegmentedFile::visit_segments(
    uint64_t end, const std::function<void(std::span<const Segment>)>& visit) const {
  const base::Lock lock(mutex_);
  visit({segments_.begin(), std::ranges::upper_bound(segments_, end, {}, &Segment::end)});
}

void SegmentedFile::note_merged(const Segment& merged) {
  const base::Lock lock(mutex_);
  const auto first = std::ranges::lower_bound(segments_, merged.offset, {}, &Segment::offset);
  const auto end = std::ranges::lower_bound(segments_, merged.end(), {}, &Segment::offset);
  segments_.insert(segments_.erase(first, end), merged);
}

std::optional<Segment> SegmentedFile::uploaded_segment_at(uint64_t offset) const {
  const std::optional<Segment> segment = segment_at(offset);
  return segment && !uploads_.read(segment->name, 0, {}) ? segment : std::nullopt;
}

void SegmentedFile::prefetch(std::span<const uint64_t> offsets) {
  std::vector<uint64_t> lacking;
  for (const uint64_t offset : offsets) {
    uint8_t byte = 0;
    const base::MutableByteView part(&byte, 1);
    if (segment_at(offset) && !try_read_parts(offset, {&part, 1})) {
      lacking.push_back(offset);
    }
  }
  try {
    if (lacking.size() > 1) {
      fetchers_.run_each(lacking.size(), [&](size_t number) { read_bytes(lacking[number], 1); });
    }
  } catch (const base::Error&) {  // NOLINT(bugprone-empty-catch): the reads that follow report it.
  }
}

// Those that lie together are cheap to read back, which also finds damage. So writing a file again
// still heals it.
std::vector<bool> SegmentedFile::vouch_for(std::span<const Duplicate> duplicates) {
  constexpr size_t kFewChunks = 4;
  constexpr size_t kManyInAChunk = 4;
  std::map<uint64_t, std::vector<size_t>> by_chunk;
  for (size_t number = 0; number < duplicates.size(); ++number) {
    by_chunk[duplicates[number].offset / RangeCache::kChunkBytes].push_back(number);
  }
  std::erase_if(by_chunk, [](const std::pair<const uint64_t, std::vector<size_t>>& chunk) {
    return chunk.second.size() >= kManyInAChunk;
  });
  std::vector<bool> is_known(duplicates.size());
  if (by_chunk.size() <= kFewChunks) {
    return is_known;
  }
  std::vector<std::pair<Segment, std::vector<size_t>>> by_segment;
  for (const size_t number : by_chunk | std::views::values | std::views::join) {
    const std::optional<Segment> segment = uploaded_segment_at(duplicates[number].offset);
    if (segment && (by_segment.empty() || by_segment.back().first != *segment)) {
      by_segment.emplace_back(*segment, std::vector<size_t>());
    }
    if (segment) {
      by_segment.back().second.push_back(number);
    }
  }
  std::vector<std::shared_ptr<const DigestCache::Digests>> digests(by_segment.size());
  as_outage([&] {
    fetchers_.run_each(digests.size(),
                       [&](size_t i) { digests[i] = digests_.of(by_segment[i].first); });
  });
  for (size_t i = 0; i < digests.size(); ++i) {
    for (const size_t number : by_segment[i].second) {
      is_known[number] = DigestCache::has(*digests[i], duplicates[number].block);
    }
  }
  return is_known;
}

void SegmentedFile::note_damage(uint64_t offset, uint64_t size) {
  for (std::optional<Segment> segment = segment_at(offset);
       segment && segment->offset < offset + size; segment = segment_at(segment->end())) {
    digests_.doubt(*segment, confirm_ != nullptr);
  }
}

}  // namespace venti::s3
