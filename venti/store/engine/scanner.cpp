#include "venti/store/engine/scanner.h"

#include <algorithm>

namespace venti::engine {

base::ByteView Scanner::bytes_at(uint64_t offset) {
  const uint64_t wanted = std::min<uint64_t>(kMaxReadableRecordSize, size_ - offset);
  if (offset < window_offset_ || offset + wanted > window_offset_ + window_.size()) {
    window_ = data_.read_bytes(offset, std::min(base::kMiB, size_ - offset));
    window_offset_ = offset;
  }
  return base::ByteView(window_).subspan(offset - window_offset_, wanted);
}

uint64_t Scanner::find_sound_record(uint64_t offset) {
  for (; offset < size_; ++offset) {
    const base::ByteView bytes = bytes_at(offset);
    if (starts_with_magic(bytes)) {
      const std::optional<Record> record = parse_record(bytes);
      if (record && record->is_sound()) {
        break;
      }
    }
  }
  return offset;
}

}  // namespace venti::engine
