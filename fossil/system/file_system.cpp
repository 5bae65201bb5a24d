#include "fossil/system/file_system.h"

#include "fossil/check/directory_check.h"

namespace fossil {
namespace {

// Enough for a directory of a million names and thousands of small ones.
constexpr size_t kDirectoryIndexBytes = 24 * base::kMiB;

}  // namespace

FileSystem::FileSystem(base::Device& device, venti::Store* venti, const base::Clock& clock,
                       base::Log& log, const FileSystemOptions& options)
    : clock_(clock),
      log_(log),
      disk_id_(Anchor::read(device).disk_id),
      owns_venti_(options.owns_venti),
      venti_(venti == nullptr ? nullptr : std::make_unique<HealingStore>(*venti, log)),
      volume_(device, Anchor::read(device), venti_.get(), log, options),
      reclaimer_(volume_, log),
      tree_(reclaimer_, kDirectoryIndexBytes),
      snapshots_(volume_, tree_, clock),
      archiver_(venti == nullptr ? nullptr
                                 : std::make_unique<Archiver>(volume_, tree_, *venti_, clock, log,
                                                              options.archive_workers)),
      space_keeper_(volume_, reclaimer_, snapshots_, archiver_.get(), log),
      files_(volume_, tree_, clock, [this] { return space_keeper_.make_room(); }) {
  if (archiver_) {
    archiver_->on_holes([this](const std::vector<Hole>& holes) { name_holes(holes); });
    archiver_->set_disk(disk_id_, owns_venti_);
    // So that --restore latest can tell them apart in a store that they share.
    archiver_->set_root_name(options.name == "main" ? "fossil" : "fossil " + options.name);
  }
}

// The directories above a hole stay on the disk, so the checker's walk comes by it.
void FileSystem::name_holes(const std::vector<Hole>& holes) {
  std::map<Tag, std::string> reasons;
  for (const Hole& hole : holes) {
    reasons[hole.tag] = hole.reason;
  }
  const auto name = [&](const std::string& path, bool /*is_directory*/, const Entry& stream) {
    if (const auto hole = reasons.extract(stream.tag); hole && stream.tag != Tag::none) {
      damage_.record(path, fmt::format("{}: part of it is not archived: {}", path, hole.mapped()));
    }
  };
  TreeProblems no_problems;
  CheckReport unheeded;
  check_directories(volume_, no_problems, unheeded, {.on_stream = name});
}

uint64_t FileSystem::verify(DataCheck check) {
  std::set<std::string> paths;
  uint64_t count = 0;
  check.on_bad_range = [&, caller = check.on_bad_range](const BadRange& range) {
    if (!range.is_marked) {
      ++count;
      paths.insert(range.path);
      damage_.record(range.path, range.to_string());
    }
    caller(range);
  };
  check_data(volume_, tree_, check);
  if (check.reads_past && check.reads_venti) {
    damage_.keep_only(paths);
  }
  return count;
}

NodePointer FileSystem::find(std::string_view path) {
  NodePointer node;
  with_space(volume_, [&](Space& space) { node = tree_.require_path(space, path); });
  return node;
}

uint32_t FileSystem::counter(Counter counter) {
  uint32_t value = 0;
  volume_.run_unsynced(
      [&](Transaction& transaction) { value = read_counter(transaction, counter); });
  return value;
}

Archiver& FileSystem::archiver() {
  if (!archiver_) {
    base::fail(base::ErrorKind::unsupported,
               "cannot archive: this server has no Venti (--venti none); start it with one, or "
               "take a temporary snapshot with snap");
  }
  return *archiver_;
}

Snapshot FileSystem::take_snapshot(const SnapshotPlaces& places) {
  Snapshot snapshot;
  try {
    snapshot = snapshots_.take_temporary(places);
  } catch (const base::Error& error) {
    if (error.kind() != base::ErrorKind::no_space || !space_keeper_.make_room()) {
      throw;
    }
    snapshot = snapshots_.take_temporary(places);
  }
  volume_.sync();
  return snapshot;
}

Snapshot FileSystem::take_archive(const SnapshotPlaces& places) {
  archiver();
  Snapshot archive = snapshots_.take_archival(places);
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
