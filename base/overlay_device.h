#pragma once

#include <map>
#include <memory>

#include "base/device.h"
#include "base/mutex.h"

namespace base {

// A device that can be written and grown although the one under it is only ever read: the changes
// stay in memory. Thread-safe.
class OverlayDevice final : public Device {
 public:
  explicit OverlayDevice(std::unique_ptr<Device> under);

  const std::string& name() const override { return under_->name(); }
  uint64_t size() const override;
  void resize(uint64_t size) override;
  void read_parts(uint64_t offset, std::span<const MutableByteView> parts) override;
  bool try_read_parts(uint64_t offset, std::span<const MutableByteView> parts) override;
  void write_parts(uint64_t offset, std::span<const ByteView> parts) override;
  void barrier() override {}

 private:
  void read_under(uint64_t offset, MutableByteView bytes) const;
  void write_part(uint64_t offset, ByteView bytes) REQUIRES(mutex_);

  const std::unique_ptr<Device> under_;
  const uint64_t under_size_;
  mutable Mutex mutex_;
  uint64_t size_ GUARDED_BY(mutex_);
  std::map<uint64_t, Bytes> sectors_ GUARDED_BY(mutex_);  // By offset.
};

}  // namespace base
