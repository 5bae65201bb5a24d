#pragma once

#include <map>

#include "base/device.h"
#include "base/mutex.h"
#include "fossil/disk/layout.h"

namespace fossil {

// A disk that can go on showing how it was at one moment. While it is frozen, it saves each block
// that was in use before that is overwritten. Once it has saved too many, writes wait for the thaw.
//
// Thread-safe, with one writer at a time.
class Freezer final : public base::Device {
 public:
  Freezer(base::Device& device, const Layout& layout) : device_(device), layout_(layout) {}

  // The journal must be empty, and no write in progress.
  void freeze();
  void thaw();

  // As the disk was.
  void read_frozen(uint64_t offset, base::MutableByteView bytes);

  const std::string& name() const override { return device_.name(); }
  uint64_t size() const override { return device_.size(); }
  void resize(uint64_t size) override { device_.resize(size); }
  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    device_.read_parts(offset, parts);
  }
  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    return device_.try_read_parts(offset, parts);
  }
  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override;
  void prepare_to_write(uint64_t offset, uint64_t length) override {
    device_.prepare_to_write(offset, length);
  }
  void start_writeback(uint64_t offset, uint64_t length) override {
    device_.start_writeback(offset, length);
  }
  void barrier() override { device_.barrier(); }
  uint64_t identity() const override { return device_.identity(); }
  void require_not_deleted() const override { device_.require_not_deleted(); }

 private:
  void save(Page page) REQUIRES(mutex_);
  bool was_free(Page page) REQUIRES(mutex_);

  base::Device& device_;
  const Layout& layout_;
  base::Mutex mutex_;
  base::Condition thawed_;
  bool is_frozen_ GUARDED_BY(mutex_) = false;
  std::map<Page, base::Bytes> saved_ GUARDED_BY(mutex_);
};

// What a Freezer shows, as a disk that cannot be written.
class FrozenDisk final : public base::Device {
 public:
  explicit FrozenDisk(Freezer& freezer) : freezer_(freezer) {}

  const std::string& name() const override { return freezer_.name(); }
  uint64_t size() const override { return freezer_.size(); }
  void resize(uint64_t /*size*/) override { refuse(); }
  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override;
  bool try_read_parts(uint64_t /*offset*/,
                      std::span<const base::MutableByteView> /*parts*/) override {
    return false;
  }
  void write_parts(uint64_t /*offset*/, std::span<const base::ByteView> /*parts*/) override {
    refuse();
  }
  void barrier() override {}

 private:
  [[noreturn]] static void refuse() { base::abort_on_bug("a frozen disk is only read"); }

  Freezer& freezer_;
};

}  // namespace fossil
