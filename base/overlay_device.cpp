#include "base/overlay_device.h"

#include <algorithm>

namespace base {
namespace {

constexpr uint64_t kOverlaySector = 4096;

}  // namespace

OverlayDevice::OverlayDevice(std::unique_ptr<Device> under)
    : under_(std::move(under)), under_size_(under_->size()), size_(under_size_) {}

uint64_t OverlayDevice::size() const {
  const Lock lock(mutex_);
  return size_;
}

void OverlayDevice::resize(uint64_t size) {
  const Lock lock(mutex_);
  invariant(size >= size_, "an overlay only grows");
  size_ = size;
}

void OverlayDevice::read_parts(uint64_t offset, std::span<const MutableByteView> parts) {
  for (const MutableByteView part : parts) {
    const uint64_t end = offset + part.size();
    if (end > size()) {
      fail(ErrorKind::damaged, "{} is cut short: it lacks byte {}", name(), end - 1);
    }
    read_under(offset, part);
    const Lock lock(mutex_);
    for (auto sector = sectors_.lower_bound(offset - offset % kOverlaySector);
         sector != sectors_.end() && sector->first < end; ++sector) {
      const uint64_t from = std::max(offset, sector->first);
      const uint64_t count = std::min(end, sector->first + kOverlaySector) - from;
      copy_bytes(ByteView(sector->second).subspan(from - sector->first, count),
                 part.subspan(from - offset));
    }
    offset = end;
  }
}

bool OverlayDevice::try_read_parts(uint64_t /*offset*/,
                                   std::span<const MutableByteView> /*parts*/) {
  return false;
}

void OverlayDevice::write_parts(uint64_t offset, std::span<const ByteView> parts) {
  const Lock lock(mutex_);
  for (const ByteView part : parts) {
    write_part(offset, part);
    offset += part.size();
  }
  size_ = std::max(size_, offset);
}

void OverlayDevice::read_under(uint64_t offset, MutableByteView bytes) const {
  const size_t there =
      std::min<uint64_t>(bytes.size(), under_size_ - std::min(offset, under_size_));
  if (there > 0) {
    under_->read(offset, bytes.first(there));
  }
  std::ranges::fill(bytes.subspan(there), 0);
}

void OverlayDevice::write_part(uint64_t offset, ByteView bytes) {
  while (!bytes.empty()) {
    const uint64_t start = offset - offset % kOverlaySector;
    const size_t count = std::min<uint64_t>(bytes.size(), start + kOverlaySector - offset);
    if (!sectors_.contains(start)) {
      Bytes sector(kOverlaySector);
      read_under(start, sector);
      sectors_.emplace(start, std::move(sector));
    }
    copy_bytes(bytes.first(count), MutableByteView(sectors_.at(start)).subspan(offset - start));
    offset += count;
    bytes = bytes.subspan(count);
  }
}

}  // namespace base
