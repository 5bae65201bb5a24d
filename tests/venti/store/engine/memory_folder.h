#pragma once

#include <map>

#include "tests/support/memory_device.h"
#include "venti/store/engine/folder.h"

namespace tests {

// A store's folder in memory. It must outlive the files that it opens. Not thread-safe.
class MemoryFolder final : public venti::engine::Folder {
 public:
  std::string path_of(const std::string& name) const override { return name; }
  bool exists(const std::string& name) const override { return files_.contains(name); }
  uint64_t free_bytes() const override { return free_bytes_; }
  std::unique_ptr<base::Device> open(const std::string& name, base::Access access) override;
  std::unique_ptr<base::Device> open_scratch() override { return std::make_unique<MemoryDevice>(); }
  void rename(const std::string& from, const std::string& to) override;
  void link(const std::string& from, const std::string& to) override;
  void remove(const std::string& name) override;

  MemoryDevice& file(const std::string& name) const { return *files_.at(name)->device; }
  base::Bytes contents(const std::string& name) const;
  std::vector<std::string> names() const;

  void set_free_bytes(uint64_t count) { free_bytes_ = count; }

  // Reads of the file that touch this range fail.
  void make_unreadable(const std::string& name, uint64_t offset, uint64_t size);

  // `hook` runs before each call on an open file. A change of names counts as a write.
  void before_each(std::function<void(DeviceCall)> hook) { hook_ = std::move(hook); }

  MemoryFolder after_power_cut(std::mt19937_64& random) const;

 private:
  class OpenFile;

  struct File {
    std::shared_ptr<MemoryDevice> device;
    uint64_t unreadable_start = 0;
    uint64_t unreadable_end = 0;
  };

  void announce(DeviceCall call) const;

  std::map<std::string, std::shared_ptr<File>> files_;
  std::function<void(DeviceCall)> hook_;
  uint64_t free_bytes_ = base::kGiB;
};

}  // namespace tests
