#pragma once

#include <map>
#include <memory>

#include "fossil/file/posix_files.h"
#include "fossil/filesystem/file_system.h"
#include "tests/fossil/support/listing.h"
#include "tests/support/memory_device.h"
#include "tests/support/testing.h"
#include "venti/store/own_store.h"

namespace tests {

// A machine's storage.
struct Devices {
  std::unique_ptr<MemoryDevice> disk;
  std::unique_ptr<MemoryDevice> data;
  std::unique_ptr<MemoryDevice> index;
  // Only while a reclaim writes them.
  std::unique_ptr<MemoryDevice> data_draft{};
  std::unique_ptr<MemoryDevice> index_draft{};
  std::map<std::string, std::unique_ptr<MemoryDevice>> tables{};
  mutable std::function<void(DeviceCall)> hook{};

  static Devices formatted(uint64_t size = 64 * base::kMiB, uint32_t block_size = 8192);

  Devices after_power_cut(std::mt19937_64& random, PowerCut cut = {}) const;
  Devices after_process_death() const;
  void before_each(const std::function<void(DeviceCall)>& action) const;
};

// Passes calls on to a store, counting them and letting a test act in between.
class WatchedStore final : public venti::Store {
 public:
  explicit WatchedStore(std::unique_ptr<venti::OwnStore> store) : store_(std::move(store)) {}

  void read_blocks(std::span<venti::BlockRead> blocks) override;
  void write_blocks(std::span<const venti::BlockWrite> blocks) override;
  void sync() override;
  std::shared_ptr<venti::KeepList> open_keep_list() override { return store_->open_keep_list(); }

  venti::OwnStore& own() { return *store_; }

  std::function<void(DeviceCall)> before_each = [](DeviceCall /*call*/) {};
  std::atomic<size_t> blocks_written = 0;

  // It acts as if it held other bytes under this score.
  std::optional<venti::Score> clashing;

 private:
  std::unique_ptr<venti::OwnStore> store_;
};

struct RigOptions {
  uint64_t cache_bytes = 8 * base::kMiB;
  fossil::Durability durability = fossil::Durability::normal;
  bool has_venti = true;
  size_t archive_workers = 0;
  uint64_t retry_seed = 0;
  std::optional<uint64_t> index_bytes{};
};

// A file system on devices in memory, worked by path as its owner. Nothing runs in the background.
class Rig {
 public:
  // `starting` hears of the devices once they are in place, before anything opens them.
  explicit Rig(Devices storage = Devices::formatted(), RigOptions options = {},
               const std::function<void(const Devices&)>& starting = nullptr);

  // After a clean stop.
  void restart();

  fossil::FileSystem& system() { return *system_; }
  fossil::Files& files() { return system_->files(); }
  WatchedStore& store() { return *store_; }

  fossil::Files::Found find(const std::string& path);
  fossil::Handle create(const std::string& path, uint32_t mode = 0644);
  void make_directory(const std::string& path) { create(path, venti::kModeDirectory | 0755); }
  fossil::Handle open(const std::string& path, fossil::OpenRequest request = {});
  void put(const std::string& path, base::ByteView bytes, uint32_t mode = 0644);
  void put(const std::string& path, std::string_view text) { put(path, base::bytes_of(text)); }
  void write(const fossil::Handle& file, uint64_t offset, base::ByteView bytes);
  void change(const std::string& path, const fossil::FileChange& change);
  void remove(const std::string& path);

  // By POSIX's rules: as root, unless `user` has a `posix` part.
  fossil::User posix_user();
  void move(const std::string& from, const std::string& to,
            fossil::Occupant occupant = fossil::Occupant::is_replaced);
  void link(const std::string& from, const std::string& to);
  void set_attribute(const std::string& path, const std::string& name, const std::string& value);
  void punch(const std::string& path, uint64_t offset, uint64_t length);

  base::Bytes read(const fossil::Handle& file, uint64_t offset, size_t count);
  base::Bytes read(const fossil::Handle& file);
  base::Bytes read(const std::string& path) { return read(open(path)); }
  std::string text(const std::string& path) { return std::string(base::text_of(read(path))); }
  std::vector<std::string> names(const std::string& directory);
  Listing list_all();

  // Takes an archive and sends it.
  venti::Score archive();

  venti::ReclaimReport reclaim(const venti::ReclaimRequest& request = {});
  // After everything that can be freed has been.
  uint32_t used_blocks();

  // What `check` finds, a line each.
  std::string problems();

  Devices devices;
  ManualClock clock;
  RecordingLog log;
  fossil::HostAccounts accounts;
  fossil::User user{"adm"};

 private:
  void start();
  std::vector<fossil::FileStatus> list(const fossil::Handle& directory);
  uint64_t list_under(const fossil::Handle& directory, const std::string& path, Listing& listing);

  RigOptions options_;
  std::unique_ptr<WatchedStore> store_;
  std::unique_ptr<fossil::FileSystem> system_;
};

}  // namespace tests
