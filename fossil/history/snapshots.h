#pragma once

#include <string>
#include <vector>

#include "base/clock.h"
#include "fossil/file/file_tree.h"

namespace fossil {

struct Snapshot {
  std::string path;
  int64_t time_seconds = 0;

  // The epoch that it shows, while it depends on local blocks.
  Epoch epoch = Epoch::none;
};

// Takes, lists and drops the snapshots in /snapshot and /archive. Thread-safe.
class Snapshots {
 public:
  Snapshots(Volume& volume, FileTree& tree, const base::Clock& clock)
      : volume_(volume), tree_(tree), clock_(clock) {}

  // Both cost the same whatever the size of /active. Neither is durable before a sync.
  Snapshot take_temporary();

  // Also queues the whole file system, as of the following epoch, for the archiver.
  Snapshot take_archival();

  // What is under kSnapshotName or kArchiveName, oldest first.
  std::vector<Snapshot> list(std::string_view tree_name);

  // Its blocks return when the reclaimer next runs. A snapshot that has gone already is no error.
  void drop(const Snapshot& snapshot);

 private:
  Snapshot take(Space& space, bool archival);
  NodePointer ensure_directory(Space& space, const NodePointer& parent, const std::string& name);
  std::string unused_name(Space& space, const NodePointer& directory, const std::string& stem);
  void mark_modified(Space& space, const NodePointer& directory);
  void queue_for_archiver(Space& space);
  void list_under(const NodePointer& directory, const std::string& path,
                  std::vector<Snapshot>& found);

  Volume& volume_;
  FileTree& tree_;
  const base::Clock& clock_;
};

// A DirEntry for one of the directories that the server itself makes.
venti::DirEntry system_directory(std::string_view name, int64_t now_seconds);

}  // namespace fossil
