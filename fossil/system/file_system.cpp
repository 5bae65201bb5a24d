#include "fossil/system/file_system.h"

namespace fossil {
namespace {

// Enough for a directory of a million names and thousands of small ones.
constexpr size_t kDirectoryIndexBytes = 24 * base::kMiB;

}  // namespace

FileSystem::FileSystem(base::Device& device, venti::Store* venti, const base::Clock& clock,
                       base::Log& log, const FileSystemOptions& options)
    : volume_(device, Anchor::read(device), venti, log, options),
      reclaimer_(volume_, log),
      tree_(reclaimer_, kDirectoryIndexBytes),
      snapshots_(volume_, tree_, clock),
      archiver_(venti == nullptr ? nullptr
                                 : std::make_unique<Archiver>(volume_, tree_, *venti, log,
                                                              options.archive_workers)),
      space_keeper_(volume_, reclaimer_, snapshots_, archiver_.get(), log),
      files_(volume_, tree_, clock, [this] { return space_keeper_.make_room(); }) {}

Archiver& FileSystem::archiver() {
  if (!archiver_) {
    base::fail(base::ErrorKind::unsupported,
               "cannot archive: this server has no Venti (--venti none); start it with one, or "
               "take a temporary snapshot with snap");
  }
  return *archiver_;
}

Snapshot FileSystem::take_snapshot() {
  Snapshot snapshot;
  try {
    snapshot = snapshots_.take_temporary();
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space || !space_keeper_.make_room()) {
      throw;
    }
    snapshot = snapshots_.take_temporary();
  }
  volume_.sync();
  return snapshot;
}

Snapshot FileSystem::take_archive() {
  archiver();
  Snapshot archive = snapshots_.take_archival();
  volume_.sync();
  return archive;
}

std::vector<Snapshot> FileSystem::drop_snapshots(
    const std::function<bool(const Snapshot&)>& unwanted) {
  std::vector<Snapshot> dropped = snapshots_.list(kSnapshotName);
  std::erase_if(dropped, std::not_fn(unwanted));
  for (const Snapshot& snapshot : dropped) {
    snapshots_.drop(snapshot);
  }
  reclaimer_.run();
  volume_.sync();
  return dropped;
}

Super FileSystem::super() {
  Super super;
  volume_.run_unsynced([&](Transaction& transaction) { super = Space(transaction).super(); });
  return super;
}

void FileSystem::close() {
  if (!volume_.read_only()) {
    reclaimer_.run();
    volume_.checkpoint();
  }
}

}  // namespace fossil
