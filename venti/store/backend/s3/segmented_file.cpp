#include "venti/store/backend/s3/segmented_file.h"

#include <utility>

#include "venti/block_type.h"

namespace venti::s3 {
namespace {

bool has_a_root(base::ByteView records) {
  return std::ranges::count(SegmentIndex::of(records).entries, wire_type(BlockType::root),
                            &engine::IndexEntry::wire_type) > 0;
}

// Any other kind of failure would be taken for that of a disk.
void confirm_as_outage(const std::function<void()>& confirm) {
  try {
    confirm();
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
      confirm_as_outage(confirm_);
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
  if (!uploads_.read(segment.name, offset - segment.offset, bytes)) {
    cache_.read(segment, offset - segment.offset, bytes, wait);
  }
  return bytes.size();
}

}  // namespace venti::s3
