#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>

#include "base/bytes.h"

namespace base {

// A disk or a file. All stored bytes pass through this interface, so that tests can cut the power.
//
// Thread-safe. Until a barrier returns, earlier writes and resizes may be lost, reordered or torn.
// Failures throw `device_failed` or `no_space`; reading past the end throws `damaged`.
class Device {
 public:
  virtual ~Device() = default;

  // For messages.
  virtual const std::string& name() const = 0;

  virtual uint64_t size() const = 0;

  // New space reads as zeros.
  virtual void resize(uint64_t size) = 0;

  // Fills `parts` in turn from adjacent bytes.
  virtual void read_parts(uint64_t offset, std::span<const MutableByteView> parts) = 0;

  // As `read_parts`, but returns false instead of waiting for the medium.
  virtual bool try_read_parts(uint64_t offset, std::span<const MutableByteView> parts) = 0;

  // Writing past the end grows the device.
  virtual void write_parts(uint64_t offset, std::span<const ByteView> parts) = 0;

  // As writing zeros, but quicker where the device can do it.
  virtual void zero(uint64_t offset, uint64_t length) {
    const Bytes zeros(std::min(length, kMiB));
    for (uint64_t done = 0; done < length; done += zeros.size()) {
      write(offset + done, ByteView(zeros).first(std::min<uint64_t>(zeros.size(), length - done)));
    }
  }

  // No record that starts at `offset` goes past this, so there is no need to read further.
  virtual uint64_t end_of_piece(uint64_t /*offset*/) const { return UINT64_MAX; }

  // A hint that this range, within the device's size, is about to be written. It changes no byte.
  virtual void prepare_to_write(uint64_t /*offset*/, uint64_t /*length*/) {}

  // A hint that a barrier will soon cover this range. It promises nothing.
  virtual void start_writeback(uint64_t /*offset*/, uint64_t /*length*/) {}

  // Returns once every earlier write is durable.
  virtual void barrier() = 0;

  // It stays when a file is renamed, and differs in a copy. Zero if there is no telling.
  virtual uint64_t identity() const { return 0; }

  // Throws if what is written will not outlast this process. A barrier checks this too.
  virtual void require_not_deleted() const {}

  void read(uint64_t offset, MutableByteView bytes) { read_parts(offset, {&bytes, 1}); }
  void write(uint64_t offset, ByteView bytes) { write_parts(offset, {&bytes, 1}); }

  Bytes read_bytes(uint64_t offset, size_t count) {
    Bytes bytes(count);
    read(offset, bytes);
    return bytes;
  }
};

// Sectors that cannot be read come back as zeros, so this is only for bytes with a checksum. Throws
// if the device's first sector cannot be read either.
Bytes read_what_can_be(Device& device, uint64_t offset, size_t count);

}  // namespace base
