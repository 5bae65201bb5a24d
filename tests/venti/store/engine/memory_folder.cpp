#include "tests/venti/store/engine/memory_folder.h"

namespace tests {

class MemoryFolder::OpenFile final : public base::Device {
 public:
  OpenFile(const MemoryFolder& folder, std::shared_ptr<File> file)
      : folder_(folder), file_(std::move(file)) {}

  const std::string& name() const override { return file_->device->name(); }
  uint64_t size() const override { return file_->device->size(); }

  void resize(uint64_t size) override {
    folder_.announce(DeviceCall::write);
    file_->device->resize(size);
  }

  void read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    folder_.announce(DeviceCall::read);
    for (const base::MutableByteView part : parts) {
      if (offset < file_->unreadable_end && offset + part.size() > file_->unreadable_start) {
        base::fail(base::ErrorKind::device_failed, "cannot read {}", name());
      }
      file_->device->read(offset, part);
      offset += part.size();
    }
  }

  bool try_read_parts(uint64_t offset, std::span<const base::MutableByteView> parts) override {
    return file_->device->try_read_parts(offset, parts);
  }

  void write_parts(uint64_t offset, std::span<const base::ByteView> parts) override {
    folder_.announce(DeviceCall::write);
    file_->device->write_parts(offset, parts);
  }

  void barrier() override {
    folder_.announce(DeviceCall::barrier);
    file_->device->barrier();
  }

 private:
  const MemoryFolder& folder_;
  std::shared_ptr<File> file_;
};

std::unique_ptr<base::Device> MemoryFolder::open(const std::string& name, base::Access access) {
  if (!exists(name)) {
    if (access == base::Access::read || access == base::Access::write) {
      base::fail(base::ErrorKind::not_found, "there is no {}", name);
    }
    announce(DeviceCall::write);
    files_[name] = std::make_shared<File>(File{std::make_shared<MemoryDevice>(0, name)});
  }
  return std::make_unique<OpenFile>(*this, files_.at(name));
}

void MemoryFolder::rename(const std::string& from, const std::string& to) {
  link(from, to);
  files_.erase(from);
}

void MemoryFolder::link(const std::string& from, const std::string& to) {
  announce(DeviceCall::write);
  files_[to] = files_.at(from);
}

void MemoryFolder::remove(const std::string& name) {
  announce(DeviceCall::write);
  files_.erase(name);
}

base::Bytes MemoryFolder::contents(const std::string& name) const {
  return file(name).read_bytes(0, file(name).size());
}

std::vector<std::string> MemoryFolder::names() const {
  std::vector<std::string> all;
  all.reserve(files_.size());
  for (const auto& [name, held] : files_) {
    all.push_back(name);
  }
  return all;
}

void MemoryFolder::make_unreadable(const std::string& name, uint64_t offset, uint64_t size) {
  files_.at(name)->unreadable_start = offset;
  files_.at(name)->unreadable_end = offset + size;
}

MemoryFolder MemoryFolder::after_power_cut(std::mt19937_64& random) const {
  MemoryFolder copy;
  for (const auto& [name, held] : files_) {
    copy.files_[name] = std::make_shared<File>(*held);
    copy.files_[name]->device = held->device->after_power_cut(random, {.garbles = true});
  }
  return copy;
}

void MemoryFolder::announce(DeviceCall call) const {
  if (hook_) {
    hook_(call);
  }
}

}  // namespace tests
