#pragma once

#include <array>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "base/device.h"

namespace tests {

enum class DeviceCall { read, write, barrier };

// What a power cut does to the writes that no barrier has covered.
struct PowerCut {
  // Each aligned piece of this size lands or is lost on its own.
  size_t atomic_bytes = 512;

  // A piece may also land as noise, within the bytes that were being written.
  bool garbles = false;
};

// A sparse device in memory that knows which of its bytes are durable. Copies share their pages,
// so taking one at every write is cheap. Thread-safe.
class MemoryDevice final : public base::Device {
 public:
  explicit MemoryDevice(uint64_t size = 0, std::string name = "memory");

  const std::string& name() const override { return name_; }
  uint64_t size() const override;
  void resize(uint64_t size) override;
  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override;
  void barrier() override;
  uint64_t identity() const override { return identity_; }
  void set_identity(uint64_t identity) { identity_ = identity; }

  // `hook` runs before each call, with no lock held. It may throw, wait or take a copy.
  // Set it while the device is quiet.
  void before_each(std::function<void(DeviceCall)> hook) { hook_ = std::move(hook); }

  // What the next start would find if the process died now: unsynced writes are still unsynced.
  std::unique_ptr<MemoryDevice> after_process_death() const;

  // One state that the next start could find if the power failed now.
  std::unique_ptr<MemoryDevice> after_power_cut(std::mt19937_64& random, PowerCut cut = {}) const;

  // Durable damage, as from a failing medium.
  void flip_byte(uint64_t offset);

  // Reads of this byte fail until it has been written.
  void make_unreadable(uint64_t offset);

 private:
  class Image {
   public:
    uint64_t size() const { return size_; }
    void resize(uint64_t size);
    void read(uint64_t offset, base::MutableByteView bytes) const;
    void write(uint64_t offset, base::ByteView bytes);

   private:
    static constexpr size_t kPageSize = 4096;
    using Page = std::array<uint8_t, kPageSize>;

    std::map<uint64_t, std::shared_ptr<const Page>> pages_;
    uint64_t size_ = 0;
  };

  // A write, or without bytes a resize to `offset`.
  struct Change {
    uint64_t offset;
    std::shared_ptr<const base::Bytes> bytes;
  };

  static void apply(const Change& change, Image& image);
  static void apply_partly(const Change& change, Image& image, std::mt19937_64& random,
                           PowerCut cut);
  void announce(DeviceCall call) const;
  void record(Change change);

  std::string name_;
  uint64_t identity_ = 0;
  std::function<void(DeviceCall)> hook_;
  mutable std::mutex mutex_;
  Image current_;
  Image durable_;
  std::vector<Change> unsynced_;
  std::optional<uint64_t> unreadable_;
};

}  // namespace tests
