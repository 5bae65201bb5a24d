#pragma once

#include <functional>
#include <memory>

#include "fossil/background/mirror.h"
#include "fossil/filesystem/file_system.h"
#include "tests/support/memory_device.h"
#include "tests/support/testing.h"
#include "tests/venti/store/engine/memory_folder.h"
#include "venti/store/own_store.h"

// The real code, put together as the programs do, on devices in memory.
namespace tests::life {

// A store, as a client sees it across a connection that may break.
class StoreMachine final : public venti::Store {
 public:
  StoreMachine(const base::Clock& clock, base::Log& log) : clock_(clock), log_(log) { replace({}); }

  void read_blocks(std::span<venti::BlockRead> blocks) override;
  void write_blocks(std::span<const venti::BlockWrite> blocks) override;
  void sync() override;
  venti::StoreStatistics statistics() const override { return {.disconnects = disconnects_}; }

  venti::OwnStore& own() { return *store_; }
  MemoryFolder& folder() { return *folder_; }
  MemoryFolder backup(std::mt19937_64& random);

  // Each of these breaks the connection.
  void replace(MemoryFolder files);
  void damage_and_repair(uint64_t offset);
  // As venti gc --keep-roots, or as with no root to keep. Throws if it is refused.
  void collect(bool keeps_roots = true);

  // It may throw, as an outage, or collect.
  std::function<void()> before_each_call;

 private:
  struct Unsynced {
    venti::BlockType type;
    base::Bytes bytes;
  };

  void open();

  const base::Clock& clock_;
  base::Log& log_;
  std::shared_ptr<MemoryFolder> folder_;
  std::unique_ptr<venti::OwnStore> store_;
  std::vector<Unsynced> unsynced_;
  uint64_t disconnects_ = 0;
};

// A disk and its server. While that is stopped, the disk is open as it is for ls and cat.
class DiskMachine {
 public:
  struct Setting {
    StoreMachine& store;
    StoreMachine& mirror;
    const base::Clock& clock;
    base::Log& log;
    bool is_owner;  // Of the store. Only that one has the mirror.
  };

  DiskMachine(const Setting& setting, std::unique_ptr<MemoryDevice> device)
      : setting_(setting), device_(std::move(device)) {}

  // From `archive`, unless that is the zero score.
  static std::unique_ptr<MemoryDevice> format(const Setting& setting, uint64_t id,
                                              uint32_t block_size, const venti::Score& archive);

  fossil::FileSystem& system() { return *system_; }
  fossil::Mirror* mirror() { return mirror_.get(); }
  MemoryDevice& device() { return *device_; }
  bool is_running() const { return is_running_; }

  void start();
  void stop();
  // As after a crash. Nothing is open then.
  void replace_device(std::unique_ptr<MemoryDevice> device);
  // As check --repair. Nothing is open then.
  void repair();
  void reclaim(const std::set<venti::Score>& unwanted_roots = {});

  // Why a start would refuse the store, if it would.
  std::optional<std::string> refusal();
  // Its id and the number of its last pin.
  std::pair<uint64_t, uint64_t> pin();

 private:
  void open(bool is_running);
  void drop();

  Setting setting_;
  std::unique_ptr<MemoryDevice> device_;
  std::unique_ptr<fossil::FileSystem> system_;
  std::unique_ptr<fossil::Mirror> mirror_;
  bool is_running_ = false;
};

// As venti unpin, for every disk that is not among `ids`.
void unpin_others(StoreMachine& store, const std::set<uint64_t>& ids);

std::set<venti::Score> unreadable_roots(StoreMachine& store);

// Whether all that an archive's root leads to can be read, its earlier roots apart.
bool is_whole(venti::Store& store, const venti::Score& root);

}  // namespace tests::life
