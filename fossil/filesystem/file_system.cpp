#include "fossil/filesystem/file_system.h"

#include <utility>

#include "base/host.h"
#include "base/text.h"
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
      name_(options.place.name),
      venti_(venti == nullptr ? nullptr : std::make_unique<HealingStore>(*venti, log)),
      volume_(device, Anchor::read(device), venti_.get(), log, options),
      block_freer_(volume_, log),
      tree_(block_freer_, kDirectoryIndexBytes),
      snapshots_(volume_, tree_, clock),
      pin_(venti == nullptr
               ? nullptr
               : std::make_unique<DiskPin>(
                     DiskPin::Parts{volume_, block_freer_, snapshots_, *venti_, clock, log},
                     Anchor::read(device).disk_id, device.identity(), options.place)),
      archiver_(venti == nullptr ? nullptr
                                 : std::make_unique<Archiver>(volume_, tree_, *venti_, *pin_, log,
                                                              options.archive_workers)),
      space_keeper_(volume_, block_freer_, snapshots_, archiver_.get(), log),
      files_(volume_, tree_, clock, [this] { return space_keeper_.make_room(); }),
      run_id_(base::random_number() | 1) {
  if (archiver_) {
    archiver_->on_holes([this](const std::vector<Hole>& holes) { name_holes(holes); });
    // So that --restore latest can tell them apart in a store that they share.
    archiver_->set_root_name(name_ == "main" ? "fossil" : "fossil " + name_);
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
  // They may have been copied in since they were counted.
  if (pin_ && counter(Counter::missing_from_venti) > 0) {
    pin_->request_renewal();
    try_renew_pin();
  }
  return count;
}

FileSystem::Run FileSystem::run(base::Wait wait) {
  Run run{run_id_, 0, start_};
  volume_.run(wait, [&](Transaction& transaction) {
    run.last_clean = base::load_integer(transaction.read(last_clean_run_place(volume_.layout())));
  });
  has_told_of_run_ = true;
  return run;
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

DiskPin& FileSystem::pin() {
  archiver();
  return *pin_;
}

bool FileSystem::try_renew_pin() {
  try {
    if (archiver_ && !volume_.read_only()) {
      archiver_->renew_pin_if_due();
    }
    set_pin_failure("");
    return true;
  } catch (const base::Error& error) {
    // The store has logged an outage.
    if (error.kind() != base::ErrorKind::unavailable) {
      set_pin_failure(fmt::format("cannot pin what {} needs of Venti: {}", name_, error.what()));
    }
    return false;
  }
}

std::string FileSystem::pin_failure() const {
  const base::Lock lock(mutex_);
  return pin_failure_;
}

void FileSystem::set_pin_failure(const std::string& reason) {
  const base::Lock lock(mutex_);
  if (std::exchange(pin_failure_, reason) != reason && !reason.empty()) {
    log_.warning(reason);
  }
}

size_t FileSystem::waiting_archives() {
  size_t count = 0;
  volume_.run_unsynced([&](Transaction& transaction) {
    count = KeptEpochs(transaction).with_reason(KeptEpoch::Reason::waiting).size();
  });
  return count;
}

Snapshot FileSystem::take_snapshot(const SnapshotPlaces& places) {
  const Snapshots::Use source = snapshots_.use(places.source);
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
  std::vector<Snapshot> dropped;
  for (const Snapshot& snapshot : snapshots_.list(kSnapshotName)) {
    try {
      if (unwanted(snapshot)) {
        snapshots_.drop(snapshot);
        dropped.push_back(snapshot);
      }
    } catch (const base::Error& error) {
      if (error.kind() != base::ErrorKind::busy) {
        throw;
      }
      log_.warning(error.what());
    }
  }
  block_freer_.run();
  volume_.sync();
  if (!dropped.empty() && venti_ && venti_->statistics().reachable) {
    try_renew_pin();
  }
  return dropped;
}

Super FileSystem::super() {
  Super super;
  volume_.run_unsynced([&](Transaction& transaction) { super = Space(transaction).super(); });
  return super;
}

void FileSystem::announce_backlog() {
  try {
    if (const size_t count = waiting_archives(); count > 0 && archiver_) {
      log_.warning(fmt::format("{} stops with {} not yet in Venti; the next start sends the rest",
                               name_, base::count_of(count, "archive")));
      const base::Lock lock(pin_->mutex());
      pin_->announce_backlog();
    }
  } catch (const base::Error& error) {
    log_.info(fmt::format("Venti was not told of that: {}", error.what()));
  }
}

void FileSystem::close() {
  if (!volume_.read_only()) {
    announce_backlog();
    if (has_told_of_run_) {
      volume_.run_unsynced([this](Transaction& transaction) {
        base::store_integer(transaction.modify(last_clean_run_place(volume_.layout())), run_id_);
      });
    }
    block_freer_.run();
    volume_.checkpoint();
  }
}

}  // namespace fossil
