#pragma once

#include <memory>
#include <random>

#include "tests/support/memory_device.h"
#include "tests/venti/blocks.h"
#include "venti/store/engine/store_engine.h"

namespace tests {

// A local store's two files in memory.
struct StoreFiles {
  std::unique_ptr<MemoryDevice> data = std::make_unique<MemoryDevice>(0, "data");
  std::unique_ptr<MemoryDevice> index = std::make_unique<MemoryDevice>(0, "index");

  StoreFiles after_process_death() const;
  StoreFiles after_power_cut(std::mt19937_64& random, PowerCut cut = {}) const;
  void before_each(const std::function<void(DeviceCall)>& hook) const;
};

base::Bytes contents_of(base::Device& device);

// A local store on such files, with its clock and its log.
class StoreRig {
 public:
  explicit StoreRig(StoreFiles files = {}, venti::EngineOptions options = {})
      : files_(std::move(files)), store_(data(), index(), clock_, log_, options) {}

  // A hook may refer to things that are gone by the time of the store's last sync.
  ~StoreRig() { files_.before_each(nullptr); }

  const StoreFiles& files() const { return files_; }
  MemoryDevice& data() const { return *files_.data; }
  MemoryDevice& index() const { return *files_.index; }
  venti::StoreEngine& store() { return store_; }
  std::string log() const { return log_.text(); }

 private:
  StoreFiles files_;
  ManualClock clock_;
  RecordingLog log_;
  venti::StoreEngine store_;
};

// Wholly durable files that hold `blocks`, with a sync after every `group` of them.
StoreFiles files_holding(const Blocks& blocks, size_t group);

// A hook that makes every such call fail.
std::function<void(DeviceCall)> failing(DeviceCall call, base::ErrorKind kind);

}  // namespace tests
