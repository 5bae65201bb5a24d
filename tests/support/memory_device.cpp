#include "tests/support/memory_device.h"

#include <algorithm>

#include "tests/support/testing.h"

namespace tests {

void MemoryDevice::Image::resize(uint64_t size) {
  if (size < size_) {
    const uint64_t kept_pages = base::divide_up(size, kPageSize);
    write(size, base::Bytes(kept_pages * kPageSize - size));
    pages_.erase(pages_.lower_bound(kept_pages), pages_.end());
  }
  size_ = size;
}

void MemoryDevice::Image::read(uint64_t offset, base::MutableByteView bytes) const {
  while (!bytes.empty()) {
    const size_t count = std::min(bytes.size(), kPageSize - offset % kPageSize);
    const auto found = pages_.find(offset / kPageSize);
    if (found == pages_.end()) {
      std::memset(bytes.data(), 0, count);
    } else {
      base::copy_bytes(base::ByteView(*found->second).subspan(offset % kPageSize, count), bytes);
    }
    offset += count;
    bytes = bytes.subspan(count);
  }
}

void MemoryDevice::Image::write(uint64_t offset, base::ByteView bytes) {
  while (!bytes.empty()) {
    const size_t count = std::min(bytes.size(), kPageSize - offset % kPageSize);
    std::shared_ptr<const Page>& shared = pages_[offset / kPageSize];
    const auto page = shared ? std::make_shared<Page>(*shared) : std::make_shared<Page>();
    base::copy_bytes(bytes.first(count), std::span(*page).subspan(offset % kPageSize));
    shared = page;
    offset += count;
    bytes = bytes.subspan(count);
    size_ = std::max(size_, offset);
  }
}

MemoryDevice::MemoryDevice(uint64_t size, std::string name) : name_(std::move(name)) {
  current_.resize(size);
  durable_.resize(size);
}

uint64_t MemoryDevice::size() const {
  const std::lock_guard lock(mutex_);
  return current_.size();
}

void MemoryDevice::resize(uint64_t size) {
  record({size, nullptr});
}

void MemoryDevice::read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) {
  announce(DeviceCall::read);
  const std::lock_guard lock(mutex_);
  for (const base::MutableByteView part : parts) {
    if (offset + part.size() > current_.size()) {
      base::fail(base::ErrorKind::damaged, "{} is cut short", name_);
    }
    if (unreadable_ && *unreadable_ - offset < part.size()) {
      base::fail(base::ErrorKind::device_failed, "cannot read {}: Input/output error", name_);
    }
    current_.read(offset, part);
    offset += part.size();
  }
}

// There is no host cache here: every read counts as a wait for the medium.
bool MemoryDevice::try_read_parts(uint64_t /*offset*/,
                                  std::span<const base::MutableByteView> /*parts*/) {
  return false;
}

void MemoryDevice::write_parts(uint64_t offset, std::span<const base::ByteView> parts) {
  const auto joined = std::make_shared<base::Bytes>();
  for (const base::ByteView part : parts) {
    base::Writer(*joined).bytes(part);
  }
  record({offset, joined});
}

void MemoryDevice::barrier() {
  announce(DeviceCall::barrier);
  const std::lock_guard lock(mutex_);
  for (const Change& change : unsynced_) {
    apply(change, durable_);
  }
  unsynced_.clear();
}

std::unique_ptr<MemoryDevice> MemoryDevice::after_process_death() const {
  auto copy = std::make_unique<MemoryDevice>(0, name_);
  const std::lock_guard lock(mutex_);
  copy->current_ = current_;
  copy->durable_ = durable_;
  copy->unsynced_ = unsynced_;
  return copy;
}

std::unique_ptr<MemoryDevice> MemoryDevice::after_power_cut(std::mt19937_64& random,
                                                            PowerCut cut) const {
  auto copy = std::make_unique<MemoryDevice>(0, name_);
  const std::lock_guard lock(mutex_);
  copy->durable_ = durable_;
  // Nearly all landing and nearly none landing find different faults, so vary the odds.
  const uint64_t whole_percent = random() % 101;
  for (const Change& change : unsynced_) {
    if (random() % 100 < whole_percent) {
      apply(change, copy->durable_);
    } else if (change.bytes && random() % 2 == 0) {
      apply_partly(change, copy->durable_, random, cut);
    }
  }
  copy->current_ = copy->durable_;
  return copy;
}

void MemoryDevice::make_unreadable(uint64_t offset) {
  const std::lock_guard lock(mutex_);
  unreadable_ = offset;
}

void MemoryDevice::flip_byte(uint64_t offset) {
  const std::lock_guard lock(mutex_);
  std::array<uint8_t, 1> byte{};
  current_.read(offset, byte);
  byte[0] ^= 0xFF;
  current_.write(offset, byte);
  durable_.write(offset, byte);
}

void MemoryDevice::apply(const Change& change, Image& image) {
  if (change.bytes) {
    image.write(change.offset, *change.bytes);
  } else {
    image.resize(change.offset);
  }
}

void MemoryDevice::apply_partly(const Change& change, Image& image, std::mt19937_64& random,
                                PowerCut cut) {
  uint64_t offset = change.offset;
  for (base::ByteView rest = *change.bytes; !rest.empty();) {
    const size_t count = std::min(rest.size(), cut.atomic_bytes - offset % cut.atomic_bytes);
    const uint64_t fate = random() % 8;
    if (fate < 5) {
      image.write(offset, rest.first(count));
    } else if (fate == 5 && cut.garbles) {
      image.write(offset, random_bytes(count, random()));
    }
    offset += count;
    rest = rest.subspan(count);
  }
}

void MemoryDevice::announce(DeviceCall call) const {
  if (hook_) {
    hook_(call);
  }
}

void MemoryDevice::record(Change change) {
  announce(DeviceCall::write);
  const std::lock_guard lock(mutex_);
  if (unreadable_ && change.bytes && *unreadable_ - change.offset < change.bytes->size()) {
    unreadable_.reset();
  }
  apply(change, current_);
  unsynced_.push_back(std::move(change));
}

}  // namespace tests
