#pragma once

#include <memory>

#include "fossil/file/files.h"
#include "fossil/system/space_keeper.h"

namespace fossil {

struct FileSystemOptions : VolumeOptions {
  // Threads that hash and compress for the archiver. With none, the caller does it all.
  size_t archive_workers = base::processor_count();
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
  Reclaimer& reclaimer() { return reclaimer_; }
  Files& files() { return files_; }
  Snapshots& snapshots() { return snapshots_; }
  SpaceKeeper& space_keeper() { return space_keeper_; }

  bool has_venti() const { return archiver_ != nullptr; }

  // Throws, saying why, if there is no Venti.
  Archiver& archiver();

  // Each is durable when it returns.
  Snapshot take_snapshot();
  Snapshot take_archive();

  // Drops the temporary snapshots that `unwanted` picks, frees their blocks, and returns them.
  std::vector<Snapshot> drop_snapshots(const std::function<bool(const Snapshot&)>& unwanted);

  Super super();

  // Leaves the disk as the original's programs expect it: nothing to free, and all in place.
  void close();

 private:
  Volume volume_;
  Reclaimer reclaimer_;
  FileTree tree_;
  Snapshots snapshots_;
  std::unique_ptr<Archiver> archiver_;
  SpaceKeeper space_keeper_;
  Files files_;
};

}  // namespace fossil
