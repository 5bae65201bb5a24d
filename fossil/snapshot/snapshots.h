#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "base/clock.h"
#include "fossil/file/file_tree.h"

namespace fossil {

// Extended attributes of the directories of snapshots that are not plain.
constexpr const char* kShowsAttribute = "user.fossilfs.shows";
constexpr const char* kSerialAttribute = "user.fossilfs.serial";

struct Snapshot {
  std::string path;
  int64_t time_seconds = 0;

  // The epoch that it shows, while it depends on local blocks.
  Epoch epoch = Epoch::none;

  // Of an archive that has just been taken: the epoch that waits for the archiver.
  Epoch waiting = Epoch::none;

  // The rest is known of one that is listed.

  // It grows with each that is taken, whatever the clock does. A copy has that of its original.
  uint64_t serial = 0;

  // The directory whose past it is.
  std::string shows = "/active";

  // Whether it is simply all of /active at its time: no part, no copy, and not a restore's.
  bool is_plain = true;
  // See venti::DirEntry.
  uint64_t qid = 0;
  std::optional<venti::Score> previous_root{};
  // Whether a client has a file in it open, and whether an operation is reading from it.
  bool is_open = false;
  bool is_source = false;

  // Of a snapshot's own directory. It leaves the path and the epochs empty.
  static Snapshot described_by(const venti::DirEntry& entry);
};

struct SnapshotPlaces {
  // A directory in /active, a whole snapshot, or any directory that is in Venti.
  std::string source = "/active";

  // Under /snapshot, or for an archive /archive. By default it is named for the time.
  std::optional<std::string> destination{};

  // It keeps what a restore is about to replace.
  bool precedes_restore = false;
};

// Takes, lists and drops the snapshots in /snapshot and /archive. Thread-safe.
class Snapshots {
 public:
  Snapshots(Volume& volume, FileTree& tree, const base::Clock& clock)
      : volume_(volume), tree_(tree), clock_(clock) {}

  // Both cost the same whatever the size of /active. Neither is durable before a sync.
  Snapshot take_temporary(const SnapshotPlaces& places = {});

  // The same, as a step of a transaction.
  Snapshot take_within(Space& space, const SnapshotPlaces& places) {
    return take(space, false, places);
  }

  // Also queues the whole file system, as of the following epoch, for the archiver.
  Snapshot take_archival(const SnapshotPlaces& places = {});

  // Queues the file system as it is, for when an archive's place in the queue has been lost.
  void queue_again();
  // The same, as a step of a transaction. Returns the epoch that then waits.
  // `previous_root` is for a tree that adds no archive; see venti::DirEntry.
  Epoch queue_within(Space& space, const std::optional<venti::Score>& previous_root = {});

  // Ends the epoch. Its blocks stay only until the block freer next runs.
  static void freeze_briefly(Space& space);

  struct Origin {
    std::string path;
    std::optional<uint64_t> serial{};  // Of the snapshot that the file is in, if it is in one.
  };

  // The file whose past `node` is; or its own path, if it is in no snapshot.
  Origin origin_of(Space& space, NodePointer node);

  // What is under kSnapshotName or kArchiveName, oldest first.
  std::vector<Snapshot> list(std::string_view tree_name);
  // The same, but none if a directory there is damaged.
  std::vector<Snapshot> list_unless_damaged(std::string_view tree_name);

  // While it lives, the snapshot that the file is in, if any, cannot be dropped.
  struct Use {
    NodePointer node;
    std::shared_ptr<const void> mark;
  };
  Use use(const std::string& path);

  // Its blocks return when the block freer next runs. A snapshot that has gone already is no error.
  // Throws `busy` if it is in use.
  void drop(const Snapshot& snapshot);
  void drop_within(Space& space, const Snapshot& snapshot);
  uint64_t drop_count() const { return drop_count_; }

 private:
  Snapshot take(Space& space, bool archival, const SnapshotPlaces& places);
  void record_origin(Space& space, const NodePointer& source, venti::DirEntry& entry);
  void withhold_what_ancestors_do(Space& space, const Node& source, venti::DirEntry& entry);
  NodePointer directory_for(Space& space, std::span<const std::string> names);
  NodePointer ensure_directory(Space& space, const NodePointer& parent, const std::string& name);
  std::string unused_name(Space& space, const NodePointer& directory, const std::string& stem);
  void mark_modified(Space& space, const NodePointer& directory);
  void list_under(const NodePointer& directory, const std::string& path,
                  std::vector<Snapshot>& found);

  Volume& volume_;
  FileTree& tree_;
  const base::Clock& clock_;
  std::atomic<uint64_t> drop_count_ = 0;
};

[[noreturn]] void refuse_to_drop_source(const Snapshot& snapshot);

// A DirEntry for one of the directories that the server itself makes.
venti::DirEntry system_directory(std::string_view name, int64_t now_seconds);

}  // namespace fossil
