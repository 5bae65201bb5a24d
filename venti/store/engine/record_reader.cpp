#include "venti/store/engine/record_reader.h"

#include <algorithm>

namespace venti::engine {
namespace {

constexpr size_t kCacheRecords = 128;
constexpr size_t kCacheBytes = 4 * base::kMiB;

// The index does not give a record's size. This much holds any header, or a usual plain record.
constexpr size_t kFirstReadSize = kPlainHeaderSize + 8 * base::kKiB;
static_assert(kFirstReadSize >= kMaxReadableHeaderSize);

}  // namespace

std::shared_ptr<const Record> RecordReader::read(uint64_t offset, uint64_t end, base::Wait wait) {
  std::shared_ptr<const Record> record = recall(offset);
  if (!record) {
    record = std::make_shared<const Record>(fetch(offset, end, wait));
    if (record->header().compressed) {
      remember({offset, record});
    }
  }
  return record;
}

Record RecordReader::fetch(uint64_t offset, uint64_t end, base::Wait wait) {
  end = std::min(end, data_.end_of_piece(offset));
  const uint64_t available = end - std::min(offset, end);
  base::Bytes bytes(std::min<uint64_t>(kFirstReadSize, available));
  read_bytes(offset, bytes, wait);
  std::optional<RecordHeader> header = parse_header(bytes);
  if (!header || header->record_size() > available) {
    base::fail(base::ErrorKind::damaged, "its header is malformed");
  }
  if (const size_t have = bytes.size(); have < header->record_size()) {
    read_bytes(offset + have, base::Writer(bytes).zeros(header->record_size() - have), wait);
  }
  return Record::adopt(std::move(*header), std::move(bytes));
}

void RecordReader::read_bytes(uint64_t offset, base::MutableByteView bytes, base::Wait wait) {
  if (wait == base::Wait::yes) {
    data_.read(offset, bytes);
  } else if (!data_.try_read_parts(offset, {&bytes, 1})) {
    throw base::WouldWait();
  }
}

std::shared_ptr<const Record> RecordReader::recall(uint64_t offset) {
  const base::Lock lock(mutex_);
  const auto found = by_offset_.find(offset);
  if (found == by_offset_.end()) {
    return nullptr;
  }
  cache_.splice(cache_.begin(), cache_, found->second);
  return found->second->record;
}

void RecordReader::remember(Cached cached) {
  const base::Lock lock(mutex_);
  if (by_offset_.contains(cached.offset)) {
    return;
  }
  cached_bytes_ += cached.record->unpacked_size();
  cache_.push_front(std::move(cached));
  by_offset_[cache_.front().offset] = cache_.begin();
  // The newest stays, however large another writer made it.
  while (cache_.size() > kCacheRecords || (cache_.size() > 1 && cached_bytes_ > kCacheBytes)) {
    cached_bytes_ -= cache_.back().record->unpacked_size();
    by_offset_.erase(cache_.back().offset);
    cache_.pop_back();
  }
}

}  // namespace venti::engine
