#pragma once

#include <set>

#include "base/device.h"

namespace venti::check {

// The first `size` bytes of a device, for reading only. Sectors that cannot be read give zeros,
// and are counted. Not thread-safe.
class ForgivingDevice final : public base::Device {
 public:
  ForgivingDevice(base::Device& under, uint64_t size) : under_(under), size_(size) {}

  const std::string& name() const override { return under_.name(); }
  uint64_t size() const override { return size_; }
  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;

  // These throw `read_only`.
  void resize(uint64_t size) override;
  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override;
  void barrier() override;

  // So far, in whole sectors.
  uint64_t unreadable_bytes() const;

 private:
  bool try_read(uint64_t offset, base::MutableByteView bytes);
  void read_sectors(uint64_t offset, base::MutableByteView bytes);
  [[noreturn]] void refuse() const;

  base::Device& under_;
  uint64_t size_;
  std::set<uint64_t> bad_sectors_;  // Never tried again, since a failing read can take seconds.
};

}  // namespace venti::check
