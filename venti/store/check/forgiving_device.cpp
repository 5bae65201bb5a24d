#include "venti/store/check/forgiving_device.h"

#include <algorithm>

namespace venti::check {
namespace {

// The host reads, and fails, a page at a time.
constexpr uint64_t kSectorBytes = 4096;
constexpr int kTriesPerSector = 2;

}  // namespace

void ForgivingDevice::read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) {
  for (const base::MutableByteView part : parts) {
    const auto next_bad = bad_sectors_.lower_bound(offset / kSectorBytes);
    const bool meets_bad =
        next_bad != bad_sectors_.end() && *next_bad * kSectorBytes < offset + part.size();
    if (meets_bad || !try_read(offset, part)) {
      read_sectors(offset, part);
    }
    offset += part.size();
  }
}

bool ForgivingDevice::try_read(uint64_t offset, base::MutableByteView bytes) {
  try {
    under_.read(offset, bytes);
  } catch (const base::Error& error) {
    base::rethrow_if_outage(error);
    if (!base::is_io_failure(error.kind())) {
      throw;
    }
    return false;
  }
  return true;
}

void ForgivingDevice::read_sectors(uint64_t offset, base::MutableByteView bytes) {
  while (!bytes.empty()) {
    const uint64_t sector = offset / kSectorBytes;
    const base::MutableByteView piece =
        bytes.first(std::min<uint64_t>(bytes.size(), kSectorBytes - offset % kSectorBytes));
    bool is_read = false;
    for (int tries = 0; tries < kTriesPerSector && !is_read; ++tries) {
      is_read = !bad_sectors_.contains(sector) && try_read(offset, piece);
    }
    if (!is_read) {
      std::ranges::fill(piece, 0);
    }
    // A running server may have cut off a failed append meanwhile, which is no fault of the medium.
    if (!is_read && offset + piece.size() <= under_.size()) {
      bad_sectors_.insert(sector);
    }
    offset += piece.size();
    bytes = bytes.subspan(piece.size());
  }
}

bool ForgivingDevice::try_read_parts(uint64_t /*offset*/,
                                     std::span<const base::MutableByteView> /*parts*/) {
  return false;
}

void ForgivingDevice::resize(uint64_t /*size*/) {
  refuse();
}

void ForgivingDevice::write_parts(uint64_t /*offset*/, std::span<const base::ByteView> /*parts*/) {
  refuse();
}

void ForgivingDevice::barrier() {
  refuse();
}

void ForgivingDevice::refuse() const {
  base::fail(base::ErrorKind::read_only, "{} is only being checked", name());
}

uint64_t ForgivingDevice::unreadable_bytes() const {
  return bad_sectors_.size() * kSectorBytes;
}

}  // namespace venti::check
