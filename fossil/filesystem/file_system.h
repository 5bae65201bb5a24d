#pragma once

#include <atomic>
#include <memory>

#include "base/mutex.h"
#include "fossil/archiver/healing_store.h"
#include "fossil/check/damage_log.h"
#include "fossil/check/data_check.h"
#include "fossil/file/files.h"
#include "fossil/filesystem/space_keeper.h"
#include "fossil/space/state.h"

namespace fossil {

struct FileSystemOptions : VolumeOptions {
  // Threads that hash and compress for the archiver. With none, the caller does it all.
  size_t archive_workers = base::processor_count();

  venti::DiskDescription place{};
};

// One open disk with its Venti, and the parts that work on it. Nothing happens here unless it is
// asked for: Housekeeper adds the background work, and a simulator can do that work step by step.
//
// Thread-safe. Dropping it without `close` is like a crash.
class FileSystem {
 public:
  // Recovers from a crash. `venti` may be null. The arguments must outlive the file system.
  FileSystem(base::Device& device, venti::Store* venti, const base::Clock& clock, base::Log& log,
             const FileSystemOptions& options = {});

  Volume& volume() { return volume_; }
  BlockFreer& block_freer() { return block_freer_; }
  FileTree& tree() { return tree_; }
  Files& files() { return files_; }
  DamageLog& damage() { return damage_; }
  const base::Clock& clock() const { return clock_; }
  base::Log& log() const { return log_; }

  // Null if it has none.
  HealingStore* venti() const { return venti_.get(); }
  Snapshots& snapshots() { return snapshots_; }
  SpaceKeeper& space_keeper() { return space_keeper_; }

  // Only one repair may run at a time.
  base::Mutex& repair_mutex() { return repair_mutex_; }

  bool has_venti() const { return archiver_ != nullptr; }

  // Both throw, saying why, if there is no Venti.
  Archiver& archiver();
  DiskPin& pin();

  // Renews the pin if that is due and can be done now. A failure is logged, and leaves it due.
  bool try_renew_pin();
  // Why the last of those failed, unless Venti was down.
  std::string pin_failure() const;

  // Each is durable when it returns.
  Snapshot take_snapshot(const SnapshotPlaces& places = {});
  Snapshot take_archive(const SnapshotPlaces& places = {});

  // Drops the temporary snapshots that `unwanted` picks and no operation is reading, frees their
  // blocks, and returns them.
  std::vector<Snapshot> drop_snapshots(const std::function<bool(const Snapshot&)>& unwanted);

  // As check_data, and enters what it finds in the damage log. Returns how many ranges that is,
  // without those that were given up before.
  uint64_t verify(DataCheck check);

  // By this a mount that connects again tells whether the writes that it had not synced are there.
  struct Run {
    uint64_t id;
    uint64_t last_clean;
    base::Timestamp start;
  };
  Run run(base::Wait wait);

  NodePointer find(std::string_view path);
  Super super();
  uint32_t counter(Counter counter);
  size_t waiting_archives();

  // Leaves the disk as the original's programs expect it: nothing to free, and all in place.
  void close();

 private:
  void set_pin_failure(const std::string& reason);
  void announce_backlog();
  void name_holes(const std::vector<Hole>& holes);

  const base::Clock& clock_;
  base::Log& log_;
  const std::string name_;
  std::unique_ptr<HealingStore> venti_;
  DamageLog damage_{log_};
  Volume volume_;
  BlockFreer block_freer_;
  FileTree tree_;
  Snapshots snapshots_;
  std::unique_ptr<DiskPin> pin_;
  std::unique_ptr<Archiver> archiver_;
  SpaceKeeper space_keeper_;
  Files files_;
  base::Mutex repair_mutex_;
  const uint64_t run_id_;
  const base::Timestamp start_ = clock_.now();
  std::atomic<bool> has_told_of_run_ = false;

  mutable base::Mutex mutex_;
  std::string pin_failure_ GUARDED_BY(mutex_);
};

}  // namespace fossil
