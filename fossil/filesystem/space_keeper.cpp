#include "fossil/filesystem/space_keeper.h"

#include <thread>

#include "fossil/space/state.h"

namespace fossil {
namespace {

constexpr std::chrono::milliseconds kTimeBetweenLooks{20};

}  // namespace

uint32_t comfortable_free_blocks(const Layout& layout) {
  return reserved_blocks(layout) + static_cast<uint32_t>(base::kMiB / layout.block_size()) * 9 / 8 +
         32;
}

SpaceUsage read_space_usage(Volume& volume) {
  SpaceUsage usage{volume.layout().block_size(), volume.layout().block_count()};
  volume.run_unsynced([&](Transaction& transaction) {
    usage.used_blocks = read_counter(transaction, Counter::used_blocks);
  });
  return usage;
}

void SpaceKeeper::look_ahead() {
  const base::Lock lock(room_mutex_);
  const SpaceUsage usage = read_space_usage(volume_);
  least_used_since_archive_ = std::min(least_used_since_archive_, usage.used_blocks);
  if (archiver_ != nullptr && usage.free_blocks() < usage.total_blocks / 5) {
    archive_unless_futile(usage.total_blocks / 10);
  }
}

bool SpaceKeeper::make_room() {
  // What is unwanted comes back without waiting for an archive that may be under way.
  uint32_t available_before = 0;
  volume_.run_unsynced(
      [&](Transaction& transaction) { available_before = available_blocks(transaction); });
  free_released_blocks();
  const uint32_t comfortable = comfortable_free_blocks(volume_.layout());
  const auto is_short = [&] { return read_space_usage(volume_).free_blocks() < comfortable; };
  // An archive frees blocks as it goes, and may take hours; so writers keep pace with it.
  while (archiver_ != nullptr && is_short() && archiver_->is_busy()) {
    std::this_thread::sleep_for(kTimeBetweenLooks);
  }
  if (archiver_ != nullptr && is_short()) {
    const base::Lock lock(room_mutex_);
    try {
      if (is_short()) {
        archive_unless_futile(reserved_blocks(volume_.layout()) / 2);
      }
      drop_snapshots_until(comfortable);
    } catch (const base::Error& error) {
      log_.error(fmt::format("the disk is full, and making room failed: {}", error.what()));
    }
  }
  volume_.checkpoint();
  return !is_short() || read_space_usage(volume_).free_blocks() > available_before;
}

void SpaceKeeper::free_released_blocks() {
  block_freer_.run();
  volume_.checkpoint();
}

// A disk full of what archiving cannot free must not set off one archive after another.
void SpaceKeeper::archive_unless_futile(uint32_t least_growth) {
  archiver_->send_all();
  free_released_blocks();
  const SpaceUsage usage = read_space_usage(volume_);
  if (!policy().archives || usage.used_blocks < least_used_since_archive_ + least_growth ||
      usage.free_blocks() >=
          std::max(usage.total_blocks / 5, comfortable_free_blocks(volume_.layout()))) {
    return;
  }
  const Snapshot archive = snapshots_.take_archival();
  log_.warning(fmt::format("the disk is running low; archiving to {}", archive.path));
  archiver_->send_all();
  free_released_blocks();
  least_used_since_archive_ = read_space_usage(volume_).used_blocks;
}

void SpaceKeeper::drop_snapshots_until(uint32_t free_blocks) {
  if (!policy().drops_snapshots) {
    return;
  }
  std::vector<Snapshot> snapshots = snapshots_.list(kSnapshotName);
  // Whoever is writing may be copying from one of those.
  std::set<Epoch> spared;
  for (const Snapshot& snapshot : snapshots) {
    if (snapshot.is_open || snapshot.is_source) {
      spared.insert(snapshot.epoch);
    }
  }
  std::erase_if(snapshots, [&](const Snapshot& each) {
    return each.epoch == Epoch::none || spared.contains(each.epoch);
  });
  for (const Snapshot& snapshot : snapshots) {
    const uint32_t free_now = read_space_usage(volume_).free_blocks();
    // No snapshot goes in vain: not if even dropping them all would leave the disk full.
    if (free_now >= free_blocks || free_now + closed_blocks(spared) < free_blocks) {
      return;
    }
    drop_for_space(snapshot);
    free_released_blocks();
  }
}

void SpaceKeeper::drop_for_space(const Snapshot& snapshot) {
  const auto drop = [&](Space& space) {
    snapshots_.drop_within(space, snapshot);
    add_to_counter(space.transaction(), Counter::dropped_for_space, 1);
  };
  with_space(volume_, drop, Claim::rescue);
  log_.warning(fmt::format("the disk is full; dropped the oldest snapshot, {}", snapshot.path));
}

// Without those that the `spared` epochs need.
uint64_t SpaceKeeper::closed_blocks(const std::set<Epoch>& spared) {
  const Layout& layout = volume_.layout();
  uint64_t closed = 0;
  for (uint32_t group = 0; group < layout.group_count(); ++group) {
    uint32_t count = 0;
    volume_.run_unsynced([&](Transaction& transaction) {
      count = read_usage(transaction, group).closed;
      for (uint32_t slot = 0; !spared.empty() && count > 0 && slot < layout.blocks_in_group(group);
           ++slot) {
        const Label label = read_label(transaction, layout.address_in_group(group, slot));
        const auto epoch = spared.lower_bound(label.epoch);
        if (label.has(Label::kClosed) && epoch != spared.end() && *epoch < label.epoch_close) {
          --count;
        }
      }
    });
    closed += count;
  }
  return closed;
}

}  // namespace fossil
