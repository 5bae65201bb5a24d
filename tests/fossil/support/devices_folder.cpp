#include "tests/fossil/support/devices_folder.h"

#include "venti/store/engine/files.h"

namespace tests {
namespace {

class Borrowed final : public base::Device {
 public:
  explicit Borrowed(MemoryDevice& device) : device_(device) {}

  const std::string& name() const override { return device_.name(); }
  uint64_t size() const override { return device_.size(); }
  void resize(uint64_t size) override { device_.resize(size); }
  void barrier() override { device_.barrier(); }

  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    device_.read_parts(offset, parts);
  }

  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    return device_.try_read_parts(offset, parts);
  }

  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override {
    device_.write_parts(offset, parts);
  }

 private:
  MemoryDevice& device_;
};

class DevicesFolder final : public venti::engine::Folder {
 public:
  explicit DevicesFolder(Devices& devices)
      : devices_(devices),
        files_{{venti::engine::kDataFile, &devices.data},
               {venti::engine::kIndexFile, &devices.index},
               {venti::engine::kDataDraft, &devices.data_draft},
               {venti::engine::kIndexDraft, &devices.index_draft}} {}

  std::string path_of(const std::string& name) const override { return name; }
  uint64_t free_bytes() const override { return base::kGiB; }
  std::unique_ptr<base::Device> open_scratch() override { return std::make_unique<MemoryDevice>(); }

  bool exists(const std::string& name) const override { return file(name) != nullptr; }

  std::unique_ptr<base::Device> open(const std::string& name, base::Access /*access*/) override {
    if (!exists(name)) {
      replace(name, nullptr);
      file(name) = std::make_unique<MemoryDevice>(0, name);
      file(name)->before_each(devices_.hook);
    }
    return std::make_unique<Borrowed>(*file(name));
  }

  void rename(const std::string& from, const std::string& to) override { replace(to, &file(from)); }

  void link(const std::string& /*from*/, const std::string& /*to*/) override {
    base::abort_on_bug("only a repair links");
  }

  void remove(const std::string& name) override {
    if (exists(name)) {
      replace(name, nullptr);
    }
  }

 private:
  std::unique_ptr<MemoryDevice>& file(const std::string& name) const {
    return files_.contains(name) ? *files_.at(name) : devices_.tables[name];
  }

  // The old file may still be open.
  void replace(const std::string& name, std::unique_ptr<MemoryDevice>* with) {
    if (devices_.hook) {
      devices_.hook(DeviceCall::write);
    }
    unlinked_.push_back(std::exchange(file(name), with != nullptr ? std::move(*with) : nullptr));
    if (unlinked_.back()) {
      unlinked_.back()->before_each(nullptr);
    }
  }

  Devices& devices_;
  const std::map<std::string, std::unique_ptr<MemoryDevice>*> files_;
  std::vector<std::unique_ptr<MemoryDevice>> unlinked_;
};

}  // namespace

std::shared_ptr<venti::engine::Folder> folder_of(Devices& devices) {
  return std::make_shared<DevicesFolder>(devices);
}

}  // namespace tests
